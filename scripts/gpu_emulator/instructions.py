"""One PTX instruction as C, by the PTX ISA's definitions. Registers are unsigned integers that hold bits."""

import re

_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "rem": "%", "and": "&", "or": "|", "xor": "^"}
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_UNSIGNED_COMPARISONS = {"lo": "lt", "ls": "le", "hi": "gt", "hs": "ge"}
_SPECIAL = re.compile(r"%(tid|ntid|ctaid|nctaid)\.([xyz])")
_TYPE = re.compile(r"pred|[bus](8|16|32|64)|f32")


class UnsupportedError(Exception):
    pass


def _c_type(kind: str) -> str:
    return "u8" if kind == "pred" else kind.replace("b", "u")


def _name(register_or_label: str) -> str:
    return register_or_label.lstrip("%").replace("$", "")


def _parts(operand: str) -> list[str]:
    return operand.strip("{}").replace(",", " ").split()


def _read(operand: str, kind: str) -> str:
    if special := _SPECIAL.fullmatch(operand):
        bits = f"launch->{special[1]}[{'xyz'.index(special[2])}]"
    elif re.fullmatch(r"0[fF][0-9A-Fa-f]{8}", operand):
        bits = f"0x{operand[2:]}u"
    elif re.fullmatch(r"-?\d+|0x[0-9A-Fa-f]+U?", operand):
        bits = f"{operand.rstrip('U')}ull"
    elif re.fullmatch(r"%[a-z]+\d+", operand):
        bits = _name(operand)
    else:
        raise UnsupportedError(f"the operand {operand}")
    return {"f32": f"as_float({bits})", "pred": f"(({bits}) & 1)"}.get(kind, f"(({_c_type(kind)})({bits}))")


def _write(register: str, kind: str, value: str) -> str:
    """A signed value extends to a wider register by its sign, as in PTX."""
    bits = {"f32": f"as_bits({value})", "pred": f"({value}) & 1"}.get(kind, f"({_c_type(kind)})({value})")
    return f"{_name(register)} = {bits};"


class Instruction:
    def __init__(self, text: str, parameter_bytes: dict[str, int], tables: dict[str, list[str]]) -> None:
        self._text, self._parameter_bytes, self._tables = text, parameter_bytes, tables
        negation, guard, operation, operands = re.fullmatch(r"(?:@(!?)%(\w+) )?(\S+) ?(.*)", text).groups()
        self._guard = f"if ({negation}({guard} & 1)) " if guard else ""
        self._operation, *modifiers = operation.split(".")
        self._types = [word for word in modifiers if _TYPE.fullmatch(word)]
        self._modifiers = [word for word in modifiers if word not in self._types]
        self._operands = re.findall(r"\{.*?\}|\[.*?\]|[^,\s]+", operands)
        self._type = self._types[-1] if self._types else ""
        self._bits = int(self._type[1:]) if self._type[1:].isdigit() else 0
        self.jumps = self._operation in ("bra", "brx", "ret", "exit")
        self.traffic = {"instructions": 1}

    def to_c(self) -> str:
        if self.jumps:
            code = self._jump()
        elif self._operation in ("ld", "st", "atom"):
            code = self._memory()
        elif self._operation in ("mov", "cvta", "cvt", "selp", "setp"):
            code = getattr(self, "_" + self._operation)()
        else:
            code = self._float() if self._type == "f32" else self._integer()
        if code is None:
            raise UnsupportedError(self._text)
        return f"{self._guard}{{{code}}}"

    def _value(self, number: int, kind: str = "") -> str:
        return _read(self._operands[number], kind or self._type)

    def _result(self, value: str, kind: str = "") -> str:
        return _write(self._operands[0], kind or self._type, value)

    def _jump(self) -> str:
        if self._operation == "brx":
            labels = self._tables[self._operands[1]]
            cases = "".join(f"case {number}: goto {_name(label)};" for number, label in enumerate(labels))
            return f'switch ({self._value(0, "u32")}) {{{cases} default: launch->trap(launch, "a wild branch", 0);}}'
        return f"goto {_name(self._operands[0]) if self._operation == 'bra' else 'finish'};"

    def _memory(self) -> str | None:
        space = ".".join(word for word in self._modifiers if word not in ("v2", "v4"))
        values, place = self._operands[:2][:: -1 if self._operation == "st" else 1]
        registers, stored = _parts(values), _c_type(self._type)
        base, _, offset = place.strip("[]").partition("+")
        size = len(registers) * self._bits // 8
        access = {
            ("ld", "global"): "read",
            ("ld", "global.nc"): "cached",
            ("st", "global"): "written",
            ("atom", "global.add"): "written",
        }.get((self._operation, space))
        if access and size:
            self.traffic[f"{access}_bytes"] = size
            pointer = f"reach(launch, {_read(base, 'u64')} + {offset or 0}, {size}, {access.upper()})"
        elif (self._operation, space) == ("ld", "param") and int(offset or 0) + size <= self._parameter_bytes[base]:
            pointer = f"launch->parameters[{list(self._parameter_bytes).index(base)}] + {offset or 0}"
        else:
            return None
        if self._operation == "st":
            moves = [f"at[{n}] = {_read(register, self._type)};" for n, register in enumerate(registers)]
        elif self._operation == "ld":
            moves = [_write(register, self._type, f"at[{n}]") for n, register in enumerate(registers)]
        else:
            moves = [self._result(f"__atomic_fetch_add(at, {self._value(2)}, __ATOMIC_RELAXED)")]
        return f"{stored} *at = (void *)({pointer});" + "".join(moves)

    def _mov(self) -> str:
        targets, sources = map(_parts, self._operands)
        if len(targets) == len(sources) == 1:
            return self._result(self._value(1))
        step = self._bits // max(len(targets), len(sources))
        if len(sources) > 1:
            return self._result(" | ".join(f"(u64){_read(s, f'b{step}')} << {n * step}" for n, s in enumerate(sources)))
        return "".join(
            _write(t, f"b{step}", f"{self._value(1)} >> {n * step}") for n, t in enumerate(targets) if t != "_"
        )

    def _cvta(self) -> str | None:
        return self._result(self._value(1)) if self._modifiers == ["to", "global"] else None

    def _selp(self) -> str:
        return self._result(f"{self._value(3, 'pred')} ? {self._value(1)} : {self._value(2)}")

    def _setp(self) -> str | None:
        if len(self._modifiers) != 1 or len(self._operands) != 3 or not self._type:
            return None
        name, left, right = _UNSIGNED_COMPARISONS.get(*self._modifiers * 2), self._value(1), self._value(2)
        if name[:2] not in _COMPARISONS:
            return None
        test = f"{left} {_COMPARISONS[name[:2]]} {right}"
        if self._type == "f32":
            test += f" {'||' if name.endswith('u') else '&& !'} __builtin_isunordered({left}, {right})"
        return self._result(test, "pred")

    def _cvt(self) -> str | None:
        if len(self._types) != 2:
            return None
        target, value = self._types[0], self._value(1)
        match (target == "f32", self._type == "f32", *self._modifiers):
            case (False, False) | (True, False, "rn"):
                return self._result(f"({_c_type(target)}){value}", target)
            case (True, True, "rni"):
                return self._result(f"__builtin_rintf({value})")
            case (False, True, "rzi") if target == "s32":
                return self._result(f"saturating_s32({value})", target)
        return None

    def _float(self) -> str | None:
        """Without `.rn`, ptxas may fuse or approximate an operation, and a real GPU would give other bits."""
        a, b, c = (self._value(number) if number < len(self._operands) else "" for number in (1, 2, 3))
        exact = {
            "neg": f"-{a}",
            "abs": f"__builtin_fabsf({a})",
            "min": f"-larger(-{a}, -{b})",
            "max": f"larger({a}, {b})",
        }
        rounded = {name: f"{a} {_OPERATORS[name]} {b}" for name in ("add", "sub", "mul", "div")}
        rounded |= {"fma": f"fused(launch, {a}, {b}, {c})", "sqrt": f"__builtin_sqrtf({a})", "rcp": f"1.0f / {a}"}
        value = {(): exact, ("rn",): rounded}.get(tuple(self._modifiers), {}).get(self._operation)
        return value and self._result(value)

    def _integer(self) -> str | None:
        if not self._type:
            return None
        a, b = (self._value(number) if number < len(self._operands) else "" for number in (1, 2))
        match (self._operation, *self._modifiers):
            case ("mul" | "mad", "lo" | "hi" | "wide" as part):
                wide = f"{self._type[0]}{2 * self._bits}"
                kind, product = wide if part == "wide" else self._type, f"({wide}){a} * {b}"
                value = f"({product} >> {self._bits})" if part == "hi" else product
                return self._result(f"{value} + {self._value(3, kind)}" if self._operation == "mad" else value, kind)
            case (name,) if name in _OPERATORS:
                return self._result(f"{a} {_OPERATORS[name]} {b}")
            case ("min" | "max" as name,):
                return self._result(f"{a} {'<' if name == 'min' else '>'} {b} ? {a} : {b}")
            case ("neg" | "not" | "abs" as name,):
                return self._result({"neg": f"-{a}", "not": f"~{a}", "abs": f"{a} < 0 ? -{a} : {a}"}[name])
            case ("shl" | "shr" as name,):  # a count past the width shifts everything out
                count, sign = self._value(2, "u32"), "<<" if name == "shl" else ">>"
                return self._result(
                    f"{count} < {self._bits} ? {a} {sign} {count} : {a} {sign} {self._bits - 1} {sign} 1"
                )
            case ("shf", "l" | "r" as side, "wrap"):
                both, count = f"((u64){b} << 32 | {a})", f"({self._value(3)} & 31)"
                return self._result(f"{both} << {count} >> 32" if side == "l" else f"{both} >> {count}")
            case ("bfe",) if self._operands[2].isdigit() and self._operands[3].isdigit():
                first, length = map(int, self._operands[2:])
                if length and first + length <= self._bits:
                    raised = f"({self._type})({a} << {self._bits - first - length})"
                    return self._result(f"{raised} >> {self._bits - length}")
        return None
