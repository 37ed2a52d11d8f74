"""A typed formula becomes a tree of listed operations. It is parsed, and never evaluated."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from ..validation import InputError

# ("num", value), ("par", name), ("x", column), or an operation and its arguments.
Tree = tuple[Any, ...]
LONGEST, DEEPEST, MOST_PARAMETERS = 500, 30, 20
FUNCTIONS = (
    "exp",
    "log",
    "log10",
    "log2",
    "sqrt",
    "abs",
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "arctan",
    "expit",
    "erf",
)
_OTHER_NAMES = {"ln": "log", "atan": "arctan"}
_PLAIN = str.maketrans(
    {"−": "-", "×": "*", "·": "*", "[": "(", "]": ")", "²": "^2", "³": "^3", "π": "pi"}
)
_TOKEN = re.compile(r"\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|\S)")
_BINARY = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide"}


def nearest(word: str, known: Iterable[str]) -> str:
    """A hint for a typo."""
    known = list(known)
    close = get_close_matches(word.lower(), known, 1, 0.5)
    return f"Did you mean “{close[0]}”?" if close else f"Choose from: {', '.join(known)}."


def parse(text: str, predictors: Sequence[str] = ()) -> Tree:
    """`predictors` are the columns' own names, which stand for x, or for x1, x2, …"""
    if len(text) > LONGEST:
        raise InputError(f"The formula has over {LONGEST} characters. Shorten it.")
    parser = _Parser(_TOKEN.findall(with_plain_x(text, predictors).translate(_PLAIN)))
    tree = parser.sum()
    if parser.peek():
        raise parser.misplaced()
    return tree


def with_plain_x(text: str, predictors: Sequence[str]) -> str:
    for j, name in sorted(enumerate(predictors), key=lambda each: -len(each[1])):
        if not re.fullmatch(r"[\d.]*|x\d*", name):
            text = re.sub(rf"(?<![\w.]){re.escape(name)}(?!\w|\s*\()", f" x{j + 1} ", text)
    return text


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self.tokens, self.at, self.depth = tokens, 0, 0

    def peek(self) -> str:
        return self.tokens[self.at] if self.at < len(self.tokens) else ""

    def take(self, *wanted: str) -> str:
        token = self.peek() if self.peek() in wanted else ""
        self.at += bool(token)
        return token

    def misplaced(self) -> InputError:
        token = self.peek()
        if not token:
            return InputError("The formula ends too soon. Complete it, and close each bracket.")
        after = f" after “{self.tokens[self.at - 1]}”" if self.at else ""
        return InputError(
            f"The formula cannot have “{token}”{after}. Use + - * / ^, brackets and a decimal "
            "point, and write every product with *, as in a*exp(-x/tau) + c."
        )

    def sum(self) -> Tree:
        tree = self.product()
        while sign := self.take("+", "-"):
            tree = _BINARY[sign], tree, self.product()
        return tree

    def product(self) -> Tree:
        tree = self.signed()
        while sign := self.take("*", "/"):
            tree = _BINARY[sign], tree, self.signed()
        return tree

    def signed(self) -> Tree:
        self.depth += 1
        if self.depth > DEEPEST:
            raise InputError(f"The formula is nested over {DEEPEST} deep. Simplify it.")
        if sign := self.take("+", "-"):
            tree = self.signed() if sign == "+" else ("negative", self.signed())
        else:
            tree = self.atom()
            tree = ("power", tree, self.signed()) if self.take("^", "**") else tree
        self.depth -= 1
        return tree

    def atom(self) -> Tree:
        if self.take("("):
            tree = self.sum()
            if not self.take(")"):
                raise self.misplaced()
            return tree
        token = self.peek()
        if not re.match(r"[0-9]|\.[0-9]|[^\W\d]", token):
            raise self.misplaced()
        self.at += 1
        return ("num", float(token)) if token[0] in ".0123456789" else self.word(token)

    def word(self, word: str) -> Tree:
        function = _OTHER_NAMES.get(word, word)
        if self.peek() == "(":
            if function not in FUNCTIONS:
                raise InputError(
                    f"“{word}” is not a function. {nearest(word, FUNCTIONS)} For a product, "
                    f"write {word}*(…)."
                )
            return function, self.atom()
        if function in FUNCTIONS:
            raise InputError(f"“{word}” is a function. Put its argument in brackets: {word}(x).")
        if column := re.fullmatch("x([1-9][0-9]{0,2})?", word):
            return "x", int(column[1] or 1) - 1
        return ("num", math.pi) if word == "pi" else ("par", word)


def leaves(tree: Tree, kind: str) -> list[Any]:
    """The parameters ("par") or the columns ("x"), in order of first appearance."""
    if tree[0] in ("num", "par", "x"):
        return [tree[1]] if tree[0] == kind else []
    return list(dict.fromkeys(leaf for branch in tree[1:] for leaf in leaves(branch, kind)))


def substituted(tree: Tree, new: Mapping[Tree, Tree]) -> Tree:
    if tree[0] in ("num", "par", "x"):
        return new.get(tree, tree)
    return tree[0], *(substituted(branch, new) for branch in tree[1:])
