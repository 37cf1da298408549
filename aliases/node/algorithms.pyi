from rhombus.node.algorithms import *  # noqa: F403
