"""How each kind of model is fitted, on plain arrays. Nothing here knows of estimators."""
