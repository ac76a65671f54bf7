"""Pictures. Views say what to draw, the page says where, and writers say how.

    views     views.py lists them. Each turns a `Subject` into a `Drawing` (drawing.py), and knows
              only the diamond's coordinates. animation.py makes the frames of a film.
    the page  style.py checks the options, and layout.py sizes the panels. compose.py places a
              `Drawing` on them and adds the axes and the legend, which makes a `Scene` (scene.py).
    writers   output.py and film_formats.py list them. They know nothing of dominoes.

Here a "color" with a number is one of the k tilings, and its "ink" is the RGB that draws it.
"""
