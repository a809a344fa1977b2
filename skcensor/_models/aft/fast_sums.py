"""A fast path: the chain rule written out for theta = (c0, c, tau).

It reads X in one product for the gradient and both borders of the Hessian, and does not copy a
large X. ``BlockModel.derivatives`` is the general path that it is tested against.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from skcensor._likelihood.blocks import Block
from skcensor._likelihood.matrices import weighted_gram
from skcensor._likelihood.terms import VALUE
from skcensor._models.aft.row_model import AA, AB, BB, A, AFTRowModel, B
from skcensor._solvers.newton import Derivatives
from skcensor._utils import Array
from skcensor.target._bounds import EXACT

_INTERCEPT = 0
_COEF = slice(1, -1)
_TAU = -1


def eta_and_tau(block: Block, theta: Array, X: Any = None) -> tuple[Any, float]:
    """eta = c0 + x @ c for the sorted rows, and tau. X is the quick design, if at hand."""
    if not block.scaling.n_features:
        return theta[_INTERCEPT], theta[_TAU]
    if X is None:
        X = block.quick_design()
    return block.from_quick_order(theta[_INTERCEPT] + X @ theta[_COEF]), theta[_TAU]


def derivatives(block: Block, theta: Array, terms_at: Callable[[Any, float], Array]) -> Derivatives:
    """The block's derivatives, from ``terms_at(eta, tau)``: the sorted rows' terms in a and b.

    A rise in eta is a fall in a, which gives the minus signs.
    """
    X = block.quick_design() if block.scaling.n_features else None
    terms = block.weigh(terms_at(*eta_and_tau(block, theta, X)))
    total = terms.sum(axis=1).tolist()
    gradient = np.empty(len(theta))
    gradient[_INTERCEPT] = -total[A]
    gradient[_TAU] = total[B]
    hessian = np.empty((len(theta), len(theta)))
    hessian[_INTERCEPT, _INTERCEPT] = total[AA]
    hessian[_INTERCEPT, _TAU] = hessian[_TAU, _INTERCEPT] = -total[AB]
    hessian[_TAU, _TAU] = total[BB]
    if X is not None:
        with_a = block.to_quick_order(terms[AA : AB + 1])  # AA, A and AB, in that order
        cross = with_a @ X
        gradient[_COEF] = -cross[A - AA]
        hessian[_INTERCEPT, _COEF] = hessian[_COEF, _INTERCEPT] = cross[0]
        hessian[_TAU, _COEF] = hessian[_COEF, _TAU] = -cross[AB - AA]
        hessian[_COEF, _COEF] = weighted_gram(X, with_a[0])
    return Derivatives(total[VALUE] + block.log_jacobian, gradient, hessian)


def gradient(block: Block, model: AFTRowModel, theta: Array) -> Array:
    """The gradient alone, for rows that are not truncated and a noise without a shape."""
    X = block.quick_design()
    by_a, by_b = _first_derivatives(block, model, *eta_and_tau(block, theta, X))
    by_a = block.weigh(by_a)
    return np.concatenate([[-by_a.sum()], -(block.to_quick_order(by_a) @ X), [block.total(by_b)]])


def _first_derivatives(
    block: Block, model: AFTRowModel, eta: Array, tau: float
) -> tuple[Array, Array]:
    """The terms A and B. Without intervals, they take half the time of all the terms."""
    sets = block.sets
    if len(sets.width):
        terms = model.set_terms(sets, model.at(eta, tau))
        return terms[A], terms[B]
    z = tau * sets.u - eta
    by_a = np.empty(len(z))
    functions = (model.noise.log_pdf, model.noise.log_sf, model.noise.log_cdf)  # by kind of row
    for function, span in zip(functions, sets.spans, strict=False):
        if span.start < span.stop:
            _, by_a[span], _ = function(z[span], None)
    by_b = np.multiply(z, by_a, out=z)
    by_b[sets.spans[EXACT]] += 1
    return by_a, by_b
