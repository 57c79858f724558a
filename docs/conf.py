"""Settings of the manual's site. Build it with: python3 run.py docs"""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import pl_qwalk

project, release = "pl_qwalk", pl_qwalk.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_use_legacy_class_based = True
napoleon_use_ivar = True
smartquotes = False
html_math_renderer = "mathml"
html_theme = "furo"
html_show_copyright = False

# The library makes the classes that are pinned without a signature, so a user never calls them.
PINNED = (Path(__file__).parents[1] / "tests/public_api.txt").read_text().splitlines()


def keep_kets(app, kind, name, item, options, lines):
    """In prose, the bars of kets and magnitudes and the stars of conjugates are no markup."""
    in_example = False
    for index, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example:
            parts = re.split(r"(``.*?``)", line)
            parts[::2] = [re.sub(r"([|*]|_(?!\w))", r"\\\1", part) for part in parts[::2]]
            lines[index] = "".join(parts)


def hide_constructors(app, kind, name, item, options, signature, returns):
    return ("", None) if kind == "class" and name.rpartition(".")[2] in PINNED else None


def write_mathml(writer, node):
    """Browsers show MathML by themselves, so the site needs no script from the network."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    text = convert(node.astext(), display=display)
    text = text.replace('display="block"', 'display="block" style="padding: 0.5em 0"')
    # Unlike TeX, MathML leaves no space around the name of a function.
    names = r"<mi>((?:arc)?(?:sin|cos|tan)h?|log|ln|exp)</mi>"
    writer.body.append(re.sub(names, r'<mi style="padding: 0 0.15em">\1</mi>', text))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("autodoc-process-docstring", keep_kets, priority=100)
    app.connect("autodoc-process-signature", hide_constructors)
