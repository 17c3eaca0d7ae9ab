"""The compiled core of `alphastable`. It checks little: import `alphastable` instead."""

from alphastable_rs._native import *  # noqa: F403
