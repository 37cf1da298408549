"""Another name for `rhombus.node`."""

from rhombus.aliasing import stand_in

stand_in(__name__)
