"""Another name for `rhombus.protocol`."""

from rhombus.aliasing import stand_in
from rhombus.protocol import *  # noqa: F403 (for type checkers)

stand_in(__name__)
