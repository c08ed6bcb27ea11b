"""OpenQASM 3, by Qiskit's importer, after rewriting what that refuses or misreads.

The importer knows no `const`, cannot index a register by a loop's variable, and binds the arguments
of a gate in alphabetical order instead of the declared one.
"""

from __future__ import annotations

import copy
import operator
from typing import Any

import antlr4
from antlr4.error.ErrorListener import ErrorListener
from openqasm3 import ast, parser
from openqasm3.visitor import QASMTransformer
from qiskit import QuantumCircuit
from qiskit_qasm3_import import convert

from vffcli import limits
from vffcli.errors import InputError
from vffcli.inputs.gate_list import check_width

_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: int(a / b),
    "%": operator.mod,
}


def parse_qasm3(text: str) -> QuantumCircuit:
    return convert(_Rewriter().visit(_syntax_tree(text)))


def _syntax_tree(text: str) -> Any:
    """ANTLR's simpler mode of prediction is 15 times faster, and fails where it is not enough."""
    quick = parser.qasm3Parser(
        antlr4.CommonTokenStream(parser.qasm3Lexer(antlr4.InputStream(text)))
    )
    quick._interp.predictionMode = antlr4.PredictionMode.SLL
    errors = _FirstError()
    for reader in (quick, quick.getTokenStream().tokenSource):
        reader.removeErrorListeners()
        reader.addErrorListener(errors)
    tree = quick.program()
    if errors.found is None:
        return parser.QASMNodeVisitor().visitProgram(tree)
    try:
        return parser.parse(text)
    except parser.QASM3ParsingError:
        raise errors.found from None


class _FirstError(ErrorListener):  # type: ignore[misc]
    found: InputError | None = None

    def syntaxError(self, *report: Any) -> None:
        _, _, line, _, message, _ = report
        reason = f"Qiskit cannot read this OpenQASM 3: {message[:200]}"
        self.found = self.found or InputError(reason, line=line)


class _Rewriter(QASMTransformer):  # type: ignore[misc]
    """Puts values in the place of constants and loop variables, and unrolls the loops."""

    def __init__(self) -> None:
        self._values: dict[str, Any] = {}
        self._repeats = 0

    def visit_Identifier(self, node: Any) -> Any:
        return self._values.get(node.name, node)

    def visit_IndexedIdentifier(self, node: Any) -> Any:
        node.indices = [
            [self.visit(one) for one in index] if isinstance(index, list) else self.visit(index)
            for index in node.indices
        ]
        return node

    def visit_ConstantDeclaration(self, node: Any) -> None:
        value = self.visit(node.init_expression)
        if not isinstance(node.type, ast.IntType | ast.UintType):
            value = ast.BinaryExpression(ast.BinaryOperator["*"], ast.FloatLiteral(1.0), value)
        self._values[node.identifier.name] = value

    def visit_BinaryExpression(self, node: Any) -> Any:
        """Indices such as (i + 1) % n need the remainder, which the importer lacks."""
        self.generic_visit(node)
        return ast.IntegerLiteral(_integer(node)) if node.op.name == "%" else node

    def visit_QubitDeclaration(self, node: Any) -> Any:
        if node.size is not None:
            node.size = self.visit(node.size)
            check_width(_integer(node.size))
        return node

    def visit_QuantumGateDefinition(self, node: Any) -> Any:
        outer = self._values
        names = [ast.Identifier(f"argument_{k:04}") for k in range(len(node.arguments))]
        self._values = outer | {qubit.name: qubit for qubit in node.qubits}
        self._values |= {old.name: new for old, new in zip(node.arguments, names, strict=True)}
        self.generic_visit(node)
        self._values = outer
        return node

    def visit_ForInLoop(self, node: Any) -> list[Any]:
        given, outer, unrolled = self.visit(node.set_declaration), self._values, []
        if isinstance(given, ast.RangeDefinition):
            step = _integer(given.step) if given.step else 1
            values: Any = range(
                _integer(given.start), _integer(given.end) + (1 if step > 0 else -1), step
            )
        else:
            values = given.values
        for value in values:
            self._repeats += len(node.block) or 1
            if self._repeats > limits.CIRCUIT_GATES:
                limit = f"{limits.CIRCUIT_GATES:,}"
                raise InputError(f"the circuit's loops expand to more than {limit} gates")
            literal = ast.IntegerLiteral(value) if isinstance(value, int) else value
            self._values = outer | {node.identifier.name: literal}
            unrolled += self.generic_visit(ast.Program(copy.deepcopy(node.block))).statements
        self._values = outer
        return unrolled


def _integer(node: Any) -> int:
    if isinstance(node, ast.IntegerLiteral):
        return int(node.value)
    if isinstance(node, ast.UnaryExpression) and node.op.name == "-":
        return -_integer(node.expression)
    if isinstance(node, ast.BinaryExpression) and node.op.name in _ARITHMETIC:
        return int(_ARITHMETIC[node.op.name](_integer(node.lhs), _integer(node.rhs)))
    line = node.span.start_line if node is not None and node.span else None
    raise InputError("expected a whole number that is known before the circuit runs", line=line)
