"""A formulation that either solver's process can import."""

from chainsched.formulations.base import Formulation


class Misbehaving(Formulation):
    def __init__(self, action, *arguments):
        self.action, self.arguments = action, arguments

    def size(self):
        return 1

    def is_whole(self, best):
        return True

    def start(self):
        return None

    def build(self, *_):
        self.action(*self.arguments)

    def decode(self, model):
        raise AssertionError
