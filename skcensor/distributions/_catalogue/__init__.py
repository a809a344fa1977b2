"""The catalogue: families given by SciPy laws, and the laws that SciPy lacks."""
