"""The manual as a site: `make docs`. A link to a missing page or heading fails the build."""

project = "evenreach"
extensions = ["myst_parser"]
myst_heading_anchors = 3
html_theme = "furo"
html_title = "evenreach"
html_show_copyright = False
suppress_warnings = ["misc.highlighting_failure"]


def setup(app):
    from pygments.lexers.special import TextLexer

    app.add_lexer("csv", TextLexer)
