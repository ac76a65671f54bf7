"""Pictures. Views say what to draw, the page says where, and writers say how.

    views/    Each turns a `Subject` into a `Drawing`, and knows only the diamond's coordinates.
    the page  style.py checks the options, and layout.py sizes the panels. compose.py places a
              `Drawing` on them and adds the axes and the legend, which makes a `Scene` (scene.py).
    writers/  Each turns a `Scene` into one format, and output.py lists them.
    films/    The frames of the shuffle, and their files.
    text/     Fonts, and text for TeX.

Here a "color" with a number is one of the k tilings, and its "ink" is the RGB that draws it.
"""
