"""Another name for `rhombus.coordinator`."""

from rhombus.aliasing import stand_in

stand_in(__name__)
