"""Write the API reference from the docstrings, with pdoc. `make reference` runs this."""

import sys
from pathlib import Path

import pdoc
import pdoc.render

import dygraph

folder = Path(sys.argv[1])
# The public names load on first use, and pdoc sees only those that the module holds.
vars(dygraph).update({name: getattr(dygraph, name) for name in dygraph.__all__})
pdoc.render.configure(docformat="numpy", show_source=False)
pdoc.pdoc("dygraph", output_directory=folder)

page = (folder / "dygraph.html").read_text("utf-8")
absent = [
    name
    for name in dygraph.__all__
    if f'id="{name}"' not in page and not (folder / "dygraph" / f"{name}.html").exists()
]
if absent:
    sys.exit(f"the reference lacks {', '.join(absent)}")
