from recipe.conftest import load, out, porosity, recipe, section, study  # noqa: F401
