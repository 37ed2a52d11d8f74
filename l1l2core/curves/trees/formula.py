"""A typed formula becomes a tree of listed operations. It is parsed, and never evaluated."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from ...validation import InputError

# ("num", value), ("par", name), ("x", column), or an operation and its arguments.
Tree = tuple[Any, ...]
LEAVES = ("num", "par", "x")
LONGEST = 500
DEEPEST = 30
MOST_PARAMETERS = 20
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
    """Return a hint for a mistyped word: the closest known word, or else the list of them all."""
    known = list(known)
    close = get_close_matches(word.lower(), known, 1, 0.5)
    return f"Did you mean “{close[0]}”?" if close else f"Choose from: {', '.join(known)}."


def parse(text: str, predictors: Sequence[str] = ()) -> Tree:
    """Return the tree of a typed formula, or raise InputError with what is wrong in it.

    `predictors` are the columns' own names, which stand for x, or for x1, x2 and so on.
    """
    if len(text) > LONGEST:
        raise InputError(f"The formula has over {LONGEST} characters. Shorten it.")
    parser = _Parser(_TOKEN.findall(with_plain_x(text, predictors).translate(_PLAIN)))
    tree = parser.sum()
    if parser.peek():
        raise parser.misplaced()
    return tree


def with_plain_x(text: str, predictors: Sequence[str]) -> str:
    """Return the formula with x1, x2, … in place of the columns' own names.

    A column's own name always means that column, even where it is x2 and the column comes first.
    """
    places = {name: j for j, name in enumerate(predictors) if not re.fullmatch(r"[\d.]*", name)}
    if not places:
        return text
    if clash := clashing_names(text, predictors):
        raise InputError(
            f"“{clash[0]}” is not a column, and its place is that of “{clash[1]}”, which the "
            f"formula uses too. Call the predictors by their names: {', '.join(predictors)}."
        )
    names = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))
    return re.sub(rf"(?<![\w.])(?:{names})(?!\w|\s*\()", lambda m: f" x{places[m[0]] + 1} ", text)


def numbered_names(text: str) -> dict[str, int]:
    """Return each of x, x1, x2, … that the text uses, with the place that it stands for."""
    words = re.findall(r"(?<![\w.])x[0-9]*(?!\w)", text)
    found = {word: _place(word) for word in words}
    return {word: place for word, place in found.items() if place is not None}


def clashing_names(text: str, predictors: Sequence[str]) -> tuple[str, str] | None:
    """Return a pair such as x1 and x2, where the first column is called x2 and none is x1."""
    used = numbered_names(text)
    for word, place in used.items():
        if word in predictors or place >= len(predictors):
            continue
        if used.get(predictors[place], place) != place:
            return word, predictors[place]
    return None


def _place(word: str) -> int | None:
    column = re.fullmatch("x([1-9][0-9]{0,2})?", word)
    return int(column[1] or 1) - 1 if column else None


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self.tokens = tokens
        self.at = 0
        self.depth = 0

    def peek(self) -> str:
        return self.tokens[self.at] if self.at < len(self.tokens) else ""

    def take(self, *wanted: str) -> str:
        """Pass over the next token and return it, if it is a wanted one. Otherwise return ""."""
        token = self.peek()
        if token not in wanted:
            return ""
        self.at += 1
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
            if self.take("^", "**"):
                tree = ("power", tree, self.signed())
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
            if function in ("min", "max", "if"):
                raise InputError(
                    f"“{word}” is not a function here. For a kink, write min(x, k) as "
                    "(x + k - abs(x - k))/2, and max(x, k) as (x + k + abs(x - k))/2."
                )
            if function not in FUNCTIONS:
                raise InputError(
                    f"“{word}” is not a function. {nearest(word, FUNCTIONS)} For a product, "
                    f"write {word}*(…)."
                )
            return function, self.atom()
        if function in FUNCTIONS:
            raise InputError(f"“{word}” is a function. Put its argument in brackets: {word}(x).")
        if (place := _place(word)) is not None:
            return "x", place
        return ("num", math.pi) if word == "pi" else ("par", word)


def post_order(*trees: Tree) -> list[Tree]:
    """Return every node after its branches, and a branch that is shared only once.

    It does not recurse, since a long sum or its derivative is hundreds of nodes deep.
    """
    order, seen = [], set[int]()
    waiting = [(tree, False) for tree in reversed(trees)]
    while waiting:
        node, has_branches_done = waiting.pop()
        if has_branches_done:
            order.append(node)
        elif id(node) not in seen:
            seen.add(id(node))
            waiting.append((node, True))
            if node[0] not in LEAVES:
                waiting += [(branch, False) for branch in node[:0:-1]]
    return order


def leaves(tree: Tree, kind: str) -> list[Any]:
    """Return the tree's parameters ("par") or columns ("x"), in order of first appearance."""
    return list(dict.fromkeys(node[1] for node in post_order(tree) if node[0] == kind))


def substituted(tree: Tree, new: Mapping[Tree, Tree]) -> Tree:
    """Return the tree with some leaves replaced. Shared branches stay shared."""
    done: dict[int, Tree] = {}
    for node in post_order(tree):
        if node[0] in LEAVES:
            done[id(node)] = new.get(node, node)
        else:
            done[id(node)] = node[0], *(done[id(branch)] for branch in node[1:])
    return done[id(tree)]
