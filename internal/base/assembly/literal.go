package assembly

// The few instructions that a getter of a literal is made of (partition III).
const (
	opNop        = 0x00
	opLoadLocal  = 0x06
	opStoreLocal = 0x0a
	opLoadNull   = 0x14
	opReturn     = 0x2a
	opShortJump  = 0x2b
	opJump       = 0x38
	opLoadString = 0x72
	opLoadStatic = 0x7e

	literalToken  = 0x70
	maxGetterSize = 32
)

// Literal returns the string that the method does nothing but return. Null and string.Empty count as "".
// For any other method, known is false.
func (m Method) Literal() (text string, known bool, err error) {
	a := m.owner
	if m.code == 0 {
		return "", false, nil
	}
	code := &cursor{data: a.instructions(m.code).head(maxGetterSize)}
	text, known = a.loadedConstant(code)
	if !known || !justReturns(code) || a.file.err != nil {
		return "", false, a.file.err
	}
	return text, true, nil
}

// instructions skips a method's header, tiny or fat (II.25.4).
func (a *Assembly) instructions(address uint32) region {
	const formatMask, tinyFormat = 3, 2
	body := a.image.at("a method", int64(address))
	if first := body.u8(0); first&formatMask == tinyFormat {
		return body.part("a method", 1, first>>2)
	}
	return body.part("a method", body.u16(0)>>12*4, body.u32(4))
}

// loadedConstant reads the first instruction, and returns the string that it loads, if it loads one.
func (a *Assembly) loadedConstant(code *cursor) (string, bool) {
	switch nextInstruction(code) {
	case opLoadNull:
		return "", true
	case opLoadString:
		if index := uint32(code.number(3)); code.skip(literalToken) {
			return a.literal(index), true
		}
	case opLoadStatic:
		if number := uint32(code.number(3)); code.skip(byte(memberRefTable)) {
			field, _ := a.member(token{memberRefTable, number})
			return "", field.Name == "Empty" && field.Type.FullName() == "System.String"
		}
	}
	return "", false
}

// justReturns reports whether the remaining code only returns the value that was loaded. It accepts the detour through a local
// variable that debug builds make.
func justReturns(code *cursor) bool {
	op := nextInstruction(code)
	if op == opStoreLocal && nextInstruction(code) == opLoadLocal {
		op = nextInstruction(code)
	} else if op == opStoreLocal {
		return false
	}
	return op == opReturn
}

// nextInstruction returns the next instruction that does something. It skips nop and follows jumps forward. At the end of the
// code it returns opNop.
func nextInstruction(code *cursor) byte {
	for !code.failed {
		switch op := code.next(); op {
		case opNop:
		case opShortJump:
			code.take(int(int8(code.next())))
		case opJump:
			code.take(int(int32(code.number(4))))
		default:
			return op
		}
	}
	return opNop
}
