"""Lets a result draw itself in a notebook."""

from importlib import import_module


class Drawn:
    def _repr_html_(self) -> str:
        # By name, since results lie below `report`. Only a notebook ever calls this.
        return str(import_module("aecms.report.notebook").html_of(self))
