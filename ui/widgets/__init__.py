"""The dock's controls and views."""
