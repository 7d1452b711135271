//go:build !purego

#include "textflag.h"

// The result is computed in tiles of four rows by 12, 8 or 4 columns, which
// stay in Y0 to Y11. Where fewer than four rows are left, the last one is
// computed more than once, and each copy is stored to the same place.
//
// SI, R8, R9, R10    the first row of a, and the offsets of the next three
// DI, R11, R12, R13  the same for the tile of c
// R15                the tile's first column, in bytes
// AX, BX, CX         the column of a, the row of b, and how many are left
// R14, DX            the steps of AX and BX

#define ZERO(r0, r1, r2, r3) \
	VXORPD r0, r0, r0; VXORPD r1, r1, r1; VXORPD r2, r2, r2; VXORPD r3, r3, r3

#define LOAD(at, r0, r1, r2, r3) \
	VMOVUPD at(DI), r0; VMOVUPD at(DI)(R11*1), r1; VMOVUPD at(DI)(R12*1), r2; VMOVUPD at(DI)(R13*1), r3

#define STORE(at, r0, r1, r2, r3) \
	VMOVUPD r0, at(DI); VMOVUPD r1, at(DI)(R11*1); VMOVUPD r2, at(DI)(R12*1); VMOVUPD r3, at(DI)(R13*1)

#define ROW4(from, r0)          VBROADCASTSD from, Y15; VFMADD231PD Y12, Y15, r0
#define ROW8(from, r0, r1)      ROW4(from, r0); VFMADD231PD Y13, Y15, r1
#define ROW12(from, r0, r1, r2) ROW8(from, r0, r1); VFMADD231PD Y14, Y15, r2

#define NEXT(loop) ADDQ R14, AX; ADDQ DX, BX; DECQ CX; JNZ loop

// OFFSET gives row number n its offsets, or those of the row before if it does not exist.
#define OFFSET(n, aBefore, cBefore, aOffset, cOffset) \
	MOVQ aBefore, aOffset; MOVQ cBefore, cOffset; \
	LEAQ (aOffset)(AX*1), DI; LEAQ (cOffset)(BX*1), R15; \
	CMPQ CX, $n; CMOVQGT DI, aOffset; CMOVQGT R15, cOffset

// func multiplyAVX2(c, a, b *float64, rows, depth, cRow, aRow, aCol, bRow int, add bool)
TEXT ·multiplyAVX2(SB), NOSPLIT, $8-73
	MOVQ a+8(FP), SI
	MOVQ aCol+56(FP), R14
	MOVQ bRow+64(FP), DX
	MOVQ rows+24(FP), CX
	MOVQ c+0(FP), DI

band:
	MOVQ CX, left-8(SP)
	VMOVQ DI, X15
	MOVQ aRow+48(FP), AX
	MOVQ cRow+40(FP), BX
	OFFSET(1, $0, $0, R8, R11)
	OFFSET(2, R8, R11, R9, R12)
	OFFSET(3, R9, R12, R10, R13)
	VMOVQ X15, DI
	XORQ R15, R15

tile:
	MOVQ cRow+40(FP), AX
	SUBQ R15, AX
	JZ   nextBand
	MOVQ b+16(FP), BX
	ADDQ R15, BX
	MOVQ depth+32(FP), CX
	CMPQ AX, $32
	JEQ  tile4
	CMPQ AX, $64
	JEQ  tile8
	CMPQ AX, $128
	JEQ  tile8

	MOVQ SI, AX
	ZERO(Y0, Y1, Y2, Y3)
	ZERO(Y4, Y5, Y6, Y7)
	ZERO(Y8, Y9, Y10, Y11)
	CMPB add+72(FP), $0
	JEQ  loop12
	LOAD(0, Y0, Y1, Y2, Y3)
	LOAD(32, Y4, Y5, Y6, Y7)
	LOAD(64, Y8, Y9, Y10, Y11)

loop12:
	VMOVUPD (BX), Y12
	VMOVUPD 32(BX), Y13
	VMOVUPD 64(BX), Y14
	ROW12((AX), Y0, Y4, Y8)
	ROW12((AX)(R8*1), Y1, Y5, Y9)
	ROW12((AX)(R9*1), Y2, Y6, Y10)
	ROW12((AX)(R10*1), Y3, Y7, Y11)
	NEXT(loop12)
	STORE(0, Y0, Y1, Y2, Y3)
	STORE(32, Y4, Y5, Y6, Y7)
	STORE(64, Y8, Y9, Y10, Y11)
	ADDQ $96, DI
	ADDQ $96, R15
	JMP  tile

tile8:
	MOVQ SI, AX
	ZERO(Y0, Y1, Y2, Y3)
	ZERO(Y4, Y5, Y6, Y7)
	CMPB add+72(FP), $0
	JEQ  loop8
	LOAD(0, Y0, Y1, Y2, Y3)
	LOAD(32, Y4, Y5, Y6, Y7)

loop8:
	VMOVUPD (BX), Y12
	VMOVUPD 32(BX), Y13
	ROW8((AX), Y0, Y4)
	ROW8((AX)(R8*1), Y1, Y5)
	ROW8((AX)(R9*1), Y2, Y6)
	ROW8((AX)(R10*1), Y3, Y7)
	NEXT(loop8)
	STORE(0, Y0, Y1, Y2, Y3)
	STORE(32, Y4, Y5, Y6, Y7)
	ADDQ $64, DI
	ADDQ $64, R15
	JMP  tile

tile4:
	MOVQ SI, AX
	ZERO(Y0, Y1, Y2, Y3)
	CMPB add+72(FP), $0
	JEQ  loop4
	LOAD(0, Y0, Y1, Y2, Y3)

loop4:
	VMOVUPD (BX), Y12
	ROW4((AX), Y0)
	ROW4((AX)(R8*1), Y1)
	ROW4((AX)(R9*1), Y2)
	ROW4((AX)(R10*1), Y3)
	NEXT(loop4)
	STORE(0, Y0, Y1, Y2, Y3)
	ADDQ $32, DI

nextBand:
	// DI has moved along one row, which leaves three to skip.
	MOVQ cRow+40(FP), AX
	LEAQ (AX)(AX*2), AX
	ADDQ AX, DI
	MOVQ aRow+48(FP), AX
	LEAQ (SI)(AX*4), SI
	MOVQ left-8(SP), CX
	SUBQ $4, CX
	JGT  band
	VZEROUPPER
	RET
