"""Translate a PTX module to C++ for the emulator, instruction by instruction.

The usual emulator runs the kernels' source. This one runs what is shipped, and
so also tests device/nvptx.cuh and clang's output. It knows only the instructions
that the kernels use, and stops at any other.
"""

import re
import sys
from pathlib import Path

TYPES = {
    "pred": "bool",
    "b32": "uint32_t",
    "u32": "uint32_t",
    "s32": "int32_t",
    "f32": "float",
    "b64": "uint64_t",
    "u64": "uint64_t",
    "s64": "int64_t",
    "f64": "double",
}

# Keyed by an instruction without its type. Floating-point arithmetic must say
# .rn: without it the driver may fuse operations, and the bits would differ.
EXPRESSIONS = {
    "mov": "{0}",
    "add.rn": "{0} + {1}",
    "sub.rn": "{0} - {1}",
    "mul.rn": "{0} * {1}",
    "div.rn": "{0} / {1}",
    "fma.rn": "std::fma({0}, {1}, {2})",
    "sqrt.rn": "std::sqrt({0})",
    "neg": "-{0}",
    "abs": "std::abs({0})",
    "min": "{1} < {0} || {0} != {0} ? {1} : {0}",
    "and": "{0} & {1}",
    "or": "{0} | {1}",
    "xor": "{0} ^ {1}",
    "not": "complement({0})",
    "shl": "shiftLeft({0}, {1})",
    "shr": "shiftRight({0}, {1})",
    "selp": "{2} ? {0} : {1}",
    "shfl.sync.bfly": "shuffleWholeWarp({0}, {1}, {2}, {3})",
}
INTEGER_EXPRESSIONS = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul.lo": "{0} * {1}",
    "mad.lo": "{0} * {1} + {2}",
    "div": "{0} / {1}",
}
COMPARISONS = {
    "eq": "{0} == {1}",
    "ne": "{0} < {1} || {0} > {1}",
    "lt": "{0} < {1}",
    "le": "{0} <= {1}",
    "gt": "{0} > {1}",
    "ge": "{0} >= {1}",
    "leu": "!({0} > {1})",
    "geu": "!({0} < {1})",
}
SPECIAL_REGISTERS = {
    "%tid.x": "thread()",
    "%ntid.x": "threads()",
    "%ctaid.x": "blockX()",
    "%ctaid.y": "blockY()",
}


def operand(text: str) -> str:
    """Return a register, a name, an address or a constant as raw bits."""
    if re.fullmatch(r"0[fd][0-9A-F]+", text):
        return f"0x{text[2:]}ull"
    if re.fullmatch(r"-?\d+", text):
        return f"{int(text) % 2**64}ull"
    return SPECIAL_REGISTERS.get(text, text.strip("[]").replace("%", ""))


def size_of(declaration: str) -> int:
    array = re.search(r"\[(\d+)\]", declaration)
    return int(array[1]) if array else int(re.findall(r"\.[bfsu](\d+)", declaration)[0]) // 8


def name_of(declaration: str) -> str:
    return declaration.split()[-1].split("[")[0]


def memory_access(parts: list[str], operands: list[str]) -> str:
    verb, space, *_, kind = parts
    count = {"v2": 2, "v4": 4}.get(parts[2], 1)
    if len(parts) != (3 if count == 1 else 4):
        raise KeyError(parts[2])
    place, values = (operands[-1], operands[:-1]) if verb == "ld" else (operands[0], operands[1:])
    function = {"ld": "load", "st": "store"}[verb] + space.capitalize()
    return f"{function}<{TYPES[kind]}>({place}, {', '.join(values)});"


def instruction(opcode: str, operands: list[str]) -> str:
    parts = opcode.split(".")
    if parts[0] in ("ld", "st"):
        return memory_access(parts, operands)
    if parts[0] == "bra":
        return f"goto {operands[0]};"
    if opcode == "ret":
        return "return;"
    if opcode == "bar.sync":
        return "barrier();"
    if opcode == "bar.red.or.pred":
        return f"{operands[0]} = barrierAny({operands[2]});"
    if opcode == "call.uni":
        return f"{operands[1]}({', '.join([operands[0], *operands[2:]])});"
    if opcode == "mov.b64" and len(operands) == 3:
        return f"{operands[0]} = uint32_t({operands[2]}), {operands[1]} = {operands[2]} >> 32;"

    name, result = ".".join(parts[:-1]), TYPES[parts[-1]]
    sources = [f"as<{result}>({source})" for source in operands[1:]]
    if re.fullmatch(r"cvt(\.rn)?\.\w\d+", name):
        result, form = TYPES[parts[-2]], "{0}"
    elif parts[0] == "setp":
        result, form = "bool", COMPARISONS[name.removeprefix("setp.")]
    elif name == "mul.wide":
        result, form = "uint64_t", "uint64_t({0}) * uint64_t({1})"
    elif name in INTEGER_EXPRESSIONS and not parts[-1].startswith("f"):
        form = INTEGER_EXPRESSIONS[name]
    else:
        form = EXPRESSIONS[name]
    if name == "selp":
        sources[2] = operands[3]
    return f"{operands[0]} = raw({result}({form.format(*sources)}));"


class Translator:
    def __init__(self) -> None:
        self.shared_bytes = 0

    def statement(self, text: str) -> str:
        if text.startswith(".pragma"):
            return ""
        if text.startswith(".reg"):
            name = operand(text.split()[-1])
            series = re.fullmatch(r"(\w+)<(\d+)>", name)
            names = [f"{series[1]}{n}" for n in range(int(series[2]))] if series else [name]
            return f"uint64_t {', '.join(names)};"
        if text.startswith(".param"):
            return f"Parameter<{size_of(text)}> {name_of(text)};"
        if ".shared " in text and text.startswith("."):
            # The gap is never written, so an overrun reads as a fault.
            start = self.shared_bytes + 256
            self.shared_bytes = start + (size_of(text) + 15) // 16 * 16
            return f"constexpr uint64_t {name_of(text)} = {start};"
        guarded = re.match(r"@(!?)%(\w+)\s+(.*)", text, re.DOTALL)
        if guarded:
            return f"if ({guarded[1]}{guarded[2]}) {self.statement(guarded[3])}"
        opcode, *operands = re.findall(r"[^\s,{}()]+", text)
        try:
            return instruction(opcode, [operand(each) for each in operands])
        except KeyError:
            sys.exit(f"translate_ptx.py does not know this instruction: {text}")

    def header(self, text: str) -> str:
        """Begin a function or a kernel."""
        name = re.findall(r"(\w+)\s*\(\s*\.param", text)[-1]
        parameters = [name_of(each) for each in re.findall(r"\.param[^,)]*", text)]
        if ".entry" not in text:
            return f"void {name}({', '.join('uint64_t ' + each for each in parameters)})"
        threads = re.findall(r"\.maxntid (\d+)", text)[0]
        return f"DEFINE_KERNEL({name}, {threads}, {', '.join('Parameter<8> ' + each for each in parameters)})"

    def module(self, ptx: str) -> str:
        ptx = re.sub(r"//.*|^\.(version|target|address_size).*", "", ptx, flags=re.MULTILINE)
        pieces = r"(?P<header>\.(?:visible|func)[^{;]*)|(?P<plain>[{};]|\$\w+:)|(?P<statement>\S[^;]*);"
        lines = ['#include "instructions.h"', "namespace {"]
        for piece in re.finditer(pieces, ptx):
            if piece["header"]:
                lines.append(self.header(piece["header"]))
            else:
                lines.append(piece["plain"] or self.statement(piece["statement"]))
        return "\n".join([*lines, "}"])


if __name__ == "__main__":
    source, target = map(Path, sys.argv[1:])
    target.write_text(Translator().module(source.read_text()))
