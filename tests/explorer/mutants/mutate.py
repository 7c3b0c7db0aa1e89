"""Rewrites a file of lib/ so that each of its mutants can be switched on at run time (switch.h).

It works on tokens, since a compiler's syntax tree hides the atomics and the waits behind their
macros. Text is only ever put around tokens, so mutants nest, and lines keep their numbers.
"""

import re
from collections import Counter
from dataclasses import dataclass

TOKEN = re.compile(
    r"""(?P<blank> \s+ | \\\n | /\*.*?\*/
                 | \#(?!define\ \w+\([^)]*\)[\s\\]*do\b) (?:\\\n|[^\n])* )
      | "[^"]*" | \w+ | -> | \+\+ | -- | && | \|\| | (?:<<|>>|[-+*/%&|^<>=!])=? | .""",
    re.VERBOSE | re.DOTALL,
)
ASSIGNMENTS = {"=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="}
OTHER_BOUNDARY = {"<": "<=", "<=": "<", ">": ">=", ">=": ">"}
LOOSEST_FIRST = [{","}, ASSIGNMENTS, {"?"}, {"||"}, {"&&"}, {"|"}, {"^"}, {"&"}, {"==", "!="},
                 set(OTHER_BOUNDARY)]
DECLARATION = re.compile(r"_Atomic|bool|\w+ [\w*]")
ATOMIC_WRITE = re.compile(r"atomic_(store|exchange|fetch|compare)")
IMPLICIT_ORDER = re.compile(r"atomic_(load|store|exchange|fetch_[a-z]+|compare_exchange_[a-z]+)")
WEAKER = {"acquire": ["relaxed"], "release": ["relaxed"], "acq_rel": ["acquire", "release"],
          "seq_cst": ["acq_rel"]}
LONGEST_QUOTE = 64


@dataclass(frozen=True)
class Mutant:
    number: int
    key: str  # free of line numbers, so that it outlasts edits to other functions
    line: int


class Mutator:
    """Spans are ranges of token indices."""

    def __init__(self, path, source, first_number):
        self.path, self.source, self.first_number = path, source, first_number
        self.matches = [match for match in TOKEN.finditer(source) if not match["blank"]]
        self.tokens = [match[0] for match in self.matches]
        self.rewritten = list(self.tokens)
        self.partner = self.pair_brackets()
        self.before = [""] * len(self.tokens)
        self.after = [""] * len(self.tokens)
        self.mutants = []
        self.uses = Counter()
        self.function = ""
        for at in self.outermost(range(len(self.tokens))):
            if self.tokens[at] == "{" and self.tokens[at - 1] in (")", "do"):
                parameters_end = at - 1 if self.tokens[at - 1] == ")" else at - 2
                self.function = self.tokens[self.partner[parameters_end] - 1]
                self.statement(at)

    def text(self):
        pieces, done = [], 0
        for match, *parts in zip(self.matches, self.before, self.rewritten, self.after):
            pieces += [self.source[done:match.start()], *parts]
            done = match.end()
        return ('#include "tests/explorer/mutants/switch.h"\n#line 1\n' + "".join(pieces)
                + self.source[done:])

    def pair_brackets(self):
        partner, opened = {}, []
        for at, token in enumerate(self.tokens):
            if token in ("(", "[", "{"):
                opened.append(at)
            elif token in (")", "]", "}"):
                partner[at] = opened.pop()
                partner[partner[at]] = at
        return partner

    def outermost(self, span):
        at = span.start
        while at < span.stop:
            yield at
            at = max(at, self.partner.get(at, at)) + 1

    def inside(self, bracket):
        return range(bracket + 1, self.partner[bracket])

    def split(self, span, separators):
        cuts = [at for at in self.outermost(span) if self.tokens[at] in separators
                and (self.tokens[at] != "&" or re.match(r"[\w)\]]", self.tokens[at - 1]))]
        return [range(start + 1, stop)
                for start, stop in zip([span.start - 1, *cuts], [*cuts, span.stop])]

    def spelling(self, span):
        return " ".join(self.tokens[at] for at in span)

    def quote(self, span):
        text = self.source[self.matches[span[0]].start():self.matches[span[-1]].end()]
        text = " ".join(re.sub(r"\batomic_|_explicit\b|memory_order_|\\|;$", "", text).split())
        return f"`{text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE - 3] + '...'}`"

    def add(self, span, change):
        key = f"{self.path} {self.function}: {change.replace('@', self.quote(span))}"
        self.uses[key] += 1
        if self.uses[key] > 1:
            key += f" #{self.uses[key]}"
        line = self.source.count("\n", 0, self.matches[span[0]].start()) + 1
        self.mutants.append(Mutant(self.first_number + len(self.mutants), key, line))
        return self.mutants[-1].number

    def wrap(self, span, before, after):
        """Goes inside whatever wraps the span already."""
        self.before[span[0]] += before
        self.after[span[-1]] = after + self.after[span[-1]]

    def simple_statement(self, at):
        """The span of an expression statement, or None."""
        if self.tokens[at] in ("{", "}", "if", "while", "do", "for", "return"):
            return None
        span = self.up_to_semicolon(at)
        return None if DECLARATION.match(self.spelling(span)) else span

    def up_to_semicolon(self, at):
        return range(at, self.split(range(at, len(self.tokens)), {";"})[0].stop + 1)

    def statement(self, at):
        """Returns where the next one starts."""
        token = self.tokens[at]
        if token == "{":
            inner = at + 1
            while inner < self.partner[at]:
                self.swap_with_next(inner)
                inner = self.statement(inner)
            return inner + 1
        if token == "if":
            return self.if_statement(at)
        if token == "do":
            at = self.statement(at + 1)
            self.condition(self.inside(at + 1), [False])
            return self.partner[at + 1] + 2
        if token in ("while", "for"):
            clauses = self.split(self.inside(at + 1), {";"})
            self.condition(clauses.pop(len(clauses) // 2), [False])
            for clause in clauses:
                self.expression(clause)
            body = self.partner[at + 1] + 1
            return body + 2 if self.tokens[body] == "continue" else self.statement(body)
        span = self.up_to_semicolon(at)
        if self.simple_statement(at) or self.spelling(span) == "return ;":
            self.wrap(span, f"{{ if (!mutant_is_on({self.add(span, 'drop @')})) ", " }")
        if token != "static":
            self.expression(span[token == "return":-1])
        return span.stop

    def if_statement(self, at):
        body = self.partner[at + 1] + 1
        only = self.simple_statement(body)
        # Dropping the only statement is the same mutant as never running it.
        is_dropped = only and self.tokens[only.stop] != "else"
        self.condition(self.inside(at + 1), [True] if is_dropped else [True, False])
        end = self.statement(body)
        return self.statement(end + 1) if self.tokens[end] == "else" else end

    def swap_with_next(self, at):
        """An atomic write changes places with the assignment or call beside it."""
        first = self.simple_statement(at)
        second = first and self.simple_statement(first.stop)
        if second and any(ATOMIC_WRITE.match(self.tokens[span[0]]) for span in (first, second)):
            number = self.add(first, "swap @ with the next")
            self.before[at] = (f"if (mutant_is_on({number})) {self.spelling(second)} "
                               + self.before[at])
            self.wrap(second, f"if (!mutant_is_on({number})) ", "")

    def condition(self, span, forced_values):
        if span and self.spelling(span) != "0":
            for value in forced_values:
                number = self.add(span, "@ is " + str(value).lower())
                self.wrap(span, f"MUTANT_FORCES({number}, {int(value)}, (", "))")
            self.expression(span)

    def expression(self, span):
        for operators in LOOSEST_FIRST:
            operands = self.split(span, operators)
            if len(operands) > 1:
                self.operation(span, self.tokens[operands[0].stop], operands)
                return
        for at in self.outermost(span):
            if self.tokens[at].startswith("atomic_") and self.tokens[at + 1] == "(":
                self.weaken(at)
            elif at in self.partner:
                self.expression(self.inside(at))

    def operation(self, span, operator, operands):
        if operator == "?":
            self.condition(operands[0], [True, False])
            rest = range(operands[1].start, span.stop)
            chosen = self.split(rest, {":"})[0]
            operands = [chosen, range(chosen.stop + 1, span.stop)]
        elif operator in ("&&", "||"):
            for operand in operands:
                self.condition(operand, [operator == "&&"])
            return
        elif operator == "|":
            for operand in operands:
                number = self.add(operand, "leave out @")
                self.wrap(operand, f"MUTANT_DROPS_BITS({number}, (", "))")
        elif operator in ("==", "!=", *OTHER_BOUNDARY):
            self.wrap(span, f"mutant_flips({self.add(span, 'negate @')}, true, ", ")")
            if operator in OTHER_BOUNDARY:
                number = self.add(span, f"@ with {OTHER_BOUNDARY[operator]}")
                self.wrap(span, f"MUTANT_MOVES_BOUNDARY({number}, ", ")")
                self.rewritten[operands[0].stop] = f", {operator},"
        for operand in operands:
            self.expression(operand)

    def weakened(self, call, order, weaker_orders, role=""):
        choices = ""
        for weaker in weaker_orders:
            number = self.add(call, f"{weaker}{role} in @")
            choices += f"mutant_is_on({number}) ? memory_order_{weaker} : "
        return f"({choices}memory_order_{order})"

    def weaken(self, at):
        name, close = self.tokens[at], self.partner[at + 1]
        call = range(at, close + 1)
        if IMPLICIT_ORDER.fullmatch(name):
            weaker = {"atomic_load": "acquire", "atomic_store": "release"}.get(name, "acq_rel")
            orders = [self.weakened(call, "seq_cst", [weaker, "relaxed"])]
            if "compare" in name:
                orders.append(self.weakened(call, "seq_cst", ["relaxed"], " on failure"))
            self.rewritten[at] += "_explicit"
            self.rewritten[close] = f", {', '.join(orders)})"
        places = [place for place in self.outermost(self.inside(at + 1))
                  if self.tokens[place].startswith("memory_order_")]
        for place, role in zip(places, ["", " on failure"]):
            order = self.tokens[place].removeprefix("memory_order_")
            self.rewritten[place] = self.weakened(call, order, WEAKER.get(order, []), role)
