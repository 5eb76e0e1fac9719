"""A case file's statements, applied in order. None is passed over.

A statement that cannot be evaluated makes all that it may assign to unknown, and so all that is later
computed from that. Only one that could change anything at all refuses the file at once.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from battopf.errors import InputError
from battopf.grid.columns import INDEX_FUNCTIONS
from battopf.grid.matlab.blocks import Arm, Assignment, Block, assignment, blocks, first_word, leaves
from battopf.grid.matlab.expressions import OtherFiles
from battopf.grid.matlab.functions import FUNCTIONS
from battopf.grid.matlab.literals import column_of_text, is_plain_matrix, plain_matrix
from battopf.grid.matlab.statements import MatlabError, Statement, line_breaks, statements
from battopf.grid.matlab.syntax import parse
from battopf.grid.matlab.values import DependsOnUnknown, Unknown, Value, array, is_true, number, scalar
from battopf.grid.matlab.workspace import Workspace, entries_in, name_in

# Loops are given up after this many statements. One on a large matrix counts for more.
MAX_STEPS = 100_000
_ENTRIES_PER_STEP = 20_000

_HEADER = re.compile(r"function\s*(\w+|\[[^\]]*\])\s*=\s*[\w-]+\s*(?:\([^)]*\))?")
_FUNCTION_NAME = re.compile(r"^[ \t]*function\b(?:[^=\n%]*=)?[ \t]*(\w+)", re.MULTILINE)
_RUNS_TEXT = re.compile(
    r"""(?<![\w.])(?:eval|evalc|evalin|assignin)\s*\(|(?:@|\(\s*['"])(?:eval(?:c|in)?|assignin)\b(?! \w)"""
)
_CHANGES_NO_VARIABLE = re.compile(
    "disp|display|fprintf|printf|sprintf|warning|assert|format|more|clc|close|tic|toc|fclose|save|savecase"
    "|figure|plot|hold|title|xlabel|ylabel|legend"
)
_LOOPS = ("for", "parfor", "while")
_JUMPS = ("break", "continue", "return")
_FIX = "Write the result into the matrices, or load the case in MATPOWER and savecase it to a .m file."
_FAILURES = (MatlabError, DependsOnUnknown, RecursionError)


def interpret(text: str, path: Path, other_files: OtherFiles) -> tuple[list[str], Workspace]:
    """The names that the file returns, and its variables at the end."""
    space = Workspace(other_files=other_files)
    outputs, pending = ["mpc"], statements(text)
    try:
        first = next(pending, None)
        if first and (header := _HEADER.fullmatch(first.text)):
            outputs, first = re.findall(r"\w+", header[1]), None
            space.variables["nargin"] = scalar(0)  # as loadcase calls it
        elif first and first_word(first) == "function":
            raise MatlabError("this does not declare a case. Write: function mpc = NAME", first.line)
        space.own_functions = _FUNCTION_NAME.findall(text)[first is None :]
        with np.errstate(all="ignore"):
            _Run(path, space).steps(blocks(chain(filter(None, [first]), pending)))
    except MatlabError as error:
        raise InputError(f"{path}, line {error.line}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: its blocks nest too deeply. {_FIX}") from None
    return outputs, space


class _Run:
    def __init__(self, path: Path, space: Workspace) -> None:
        self.path, self.space = path, space
        self.work = 0.0
        self.doubt: Unknown | None = None
        """Set once a jump may or may not have been taken, so that what follows may or may not run."""
        self.may_have_returned = False

    def steps(self, steps: Sequence[Statement | Block]) -> str:
        """Returns the jump that cut them short, if one did."""
        for step in steps:
            self.work += 1
            if self.doubt:
                self.give_up(step, self.doubt)
            elif jump := self.block(step) if isinstance(step, Block) else self.statement(step):
                return jump
        return ""

    def statement(self, statement: Statement) -> str:
        if statement.text in _JUMPS:
            return statement.text
        self.refuse_text_that_is_run(statement)
        try:
            if found := assignment(statement.text):
                self.assign(found, statement)
            else:
                self.command(statement)
        except _FAILURES as error:
            self.give_up(statement, self.unknown(statement, error))
        return ""

    def assign(self, found: Assignment, statement: Statement) -> None:
        space, line, source, target = self.space, statement.line, found.source.strip(), "".join(found.targets)
        if len(found.targets) != 1:
            values = space.outputs(parse(source), len(found.targets))
            if len(values) < len(found.targets):
                raise MatlabError(f"its right side has only {len(values)} value(s)")
            for target, value in zip(found.targets, values, strict=False):
                if target != "~":
                    space.assign(target, value, line)
            return
        if found.operator:
            space.assign(target, space.evaluate(f"({target}) {found.operator} ({source})"), line)
        elif name_in(target) == target and is_plain_matrix(source):
            line += line_breaks(statement.text[: -len(source)])
            matrix, row_lines = plain_matrix(target, source, line, space)
            space.store(target, matrix, line, row_lines)
        elif target.endswith(")") and re.fullmatch(r"\[\s*\]", source):
            space.delete(target, line)
        else:
            space.assign(target, self.right_side(source, statement), line)
        self.work += entries_in(space.held(name_in(target))) / _ENTRIES_PER_STEP

    def right_side(self, source: str, statement: Statement) -> Value:
        try:
            names = column_of_text(source)
            return self.space.evaluate(source) if names is None else names
        except _FAILURES as error:
            return self.unknown(statement, error)

    def command(self, statement: Statement) -> None:
        word, *names = statement.text.split()
        if first_word(statement) == "error":
            raise InputError(self.unknown(statement, MatlabError("the file stops itself here")).refusal)
        if _is_define_constants(statement):
            for columns in INDEX_FUNCTIONS.values():
                self.space.variables |= {name: scalar(column) for name, column in columns.items()}
        elif word == "clear" and all(name.isidentifier() for name in names):
            kept = set() if _clears_all(names) else self.space.variables.keys() - set(names)
            self.space.variables = {name: self.space.variables[name] for name in kept}
        elif not self.changes_nothing(statement):
            raise MatlabError("it is no assignment, and may change any variable")

    def changes_nothing(self, statement: Statement) -> bool:
        word = first_word(statement)
        shows_a_value = word in self.space.variables or word in FUNCTIONS
        return shows_a_value or word == "error" or bool(_CHANGES_NO_VARIABLE.fullmatch(word))

    def block(self, block: Block) -> str:
        for arm in block.arms:
            self.refuse_text_that_is_run(arm.head)
        first = arm = block.arms[0]
        try:
            if arm.keyword in _LOOPS:
                return self.loop(block)
            for arm in block.arms[first.keyword == "switch" :]:
                if self.is_taken(arm, first):
                    return self.steps(arm.body)
        except _FAILURES as error:
            self.give_up(block, self.unknown(arm.head, error))
        return ""

    def is_taken(self, arm: Arm, first: Arm) -> bool:
        if arm.keyword == "try":
            raise MatlabError("battopf cannot tell whether MATLAB would meet an error in it")
        if arm.keyword != "case":
            return arm.keyword in ("else", "otherwise") or is_true(self.space.evaluate(arm.expression))
        subject, label = self.space.evaluate(first.expression), parse(arm.expression)
        labels = [part for row in label.parts for part in row.parts] if label.kind == "{}" else [label]
        return _plain(subject) in (_plain(self.space.value(part)) for part in labels)

    def loop(self, block: Block) -> str:
        jump = ""
        for _ in self.rounds(block.arms[0]):
            self.work += 1
            if self.work > MAX_STEPS:
                raise MatlabError(f"the file's loops take over {MAX_STEPS:,} steps")
            if (jump := self.steps(block.arms[0].body)) in ("break", "return") or self.doubt:
                break
        if self.doubt:
            self.give_up(block, self.doubt)
            self.doubt = self.doubt if self.may_have_returned else None
        return jump if jump == "return" else ""

    def rounds(self, arm: Arm) -> Iterator[None]:
        if arm.keyword == "while":
            while is_true(self.space.evaluate(arm.expression)):
                yield
            return
        columns = array(self.space.evaluate(arm.expression))
        if not len(columns) and columns.shape[1]:
            raise MatlabError("MATLAB and Octave differ on a loop over a matrix with no rows")
        self.space.assign(arm.variable, np.empty((0, 0)), arm.head.line)
        for column in columns.T:
            self.space.store(arm.variable, column[:, None], arm.head.line)
            yield

    def give_up(self, step: Statement | Block, unknown: Unknown) -> None:
        """Mark as unknown all that `step` may assign to, and note where it may jump."""
        for leaf in leaves(step):
            statement = leaf.head if isinstance(leaf, Arm) else leaf
            self.refuse_text_that_is_run(statement)
            self.may_have_returned |= statement.text == "return"
            try:
                for target in self.targets(leaf):
                    self.space.store(name_in(target), unknown, statement.line)
            except MatlabError as error:
                raise InputError(self.unknown(statement, error).refusal) from None
        self.doubt = unknown if self.may_have_returned or _jumps_out(step) else self.doubt

    def targets(self, leaf: Statement | Arm) -> list[str]:
        if isinstance(leaf, Arm):
            return [leaf.variable] if leaf.variable else []
        if found := assignment(leaf.text):
            return [target for target in found.targets if target != "~"]
        word, *names = leaf.text.split()
        if _is_define_constants(leaf):
            return [name for columns in INDEX_FUNCTIONS.values() for name in columns]
        if word in ("clear", "global", "persistent") and not _clears_all(names):
            return names
        if leaf.text in _JUMPS or self.changes_nothing(leaf):
            return []
        raise MatlabError("it is no assignment, and may change any variable")

    def refuse_text_that_is_run(self, statement: Statement) -> None:
        text = statement.text
        if ("eval" in text or "assignin" in text) and _RUNS_TEXT.search(text):
            raise InputError(self.unknown(statement, MatlabError("it may change any variable")).refusal)

    def unknown(self, statement: Statement, error: Exception) -> Unknown:
        if isinstance(error, DependsOnUnknown):
            return error.unknown
        if isinstance(error, MatlabError) and error.line:
            return Unknown(f"{self.path}, line {error.line}: {error}")
        reason = error if isinstance(error, MatlabError) else "it nests too deeply"
        place = f"{self.path}, line {statement.line}"
        return Unknown(f"{place}: cannot evaluate `{_excerpt(statement.text)}`: {reason}. {_FIX}")


def _is_define_constants(statement: Statement) -> bool:
    return statement.text.replace(" ", "") in ("define_constants", "define_constants()")


def _clears_all(names: list[str]) -> bool:
    return not names or names[0] in ("all", "variables", "classes")


def _jumps_out(step: Statement | Block) -> bool:
    """Whether it has a `break` or a `continue` for a loop around it."""
    if isinstance(step, Statement):
        return step.text in ("break", "continue")
    return step.arms[0].keyword not in _LOOPS and any(_jumps_out(s) for arm in step.arms for s in arm.body)


def _plain(value: Value) -> str | float:
    return value if isinstance(value, str) else number(value)


def _excerpt(text: str) -> str:
    words = " ".join(text[:200].split())
    return words if len(words) <= 70 else words[:70] + "…"
