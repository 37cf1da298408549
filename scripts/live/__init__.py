"""`rhombus live`: a page that draws a shape and steps a run of it. docs/viewer.md is its manual.

    page  <-- websocket -->  server.py  <-- pipe -->  worker.py, a child process, with the Run

The page asks for rounds as its clock needs them. The server only guards and relays, so no
algorithm can stall or crash it.
"""
