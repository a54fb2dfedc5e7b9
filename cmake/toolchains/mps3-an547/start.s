@ The start-up code for a Cortex-M55 on the MPS3 AN547 board. It enters newlib's _start, which
@ asks the debugger or emulator for the arguments, and calls main.
        .syntax unified
        .thumb

        .equ    stack_top, 0x80000000           @ The program uses the first 512 MB of DDR.
        .equ    heap_limit, stack_top - 0x100000
        .equ    cpacr, 0xe000ed88               @ It is the Coprocessor Access Control Register.
        .equ    full_fpu_access, 0xf << 20      @ These bits enable floats and Helium.
        .equ    sys_exit, 0x18                  @ This semihosting call ends the program.
        .equ    run_time_error, 0x20023         @ It is the reason that the call gives.

        .section .vectors, "ax"
        .word   stack_top
        .word   reset
        .word   fault                           @ The NMI comes here.
        .word   fault                           @ Every fault comes here, as a HardFault.

        .global reset
        .thumb_func
reset:
        ldr     r0, =cpacr
        ldr     r1, =full_fpu_access
        str     r1, [r0]
        dsb
        isb
        ldr     r0, =_start
        bx      r0

@ _start first takes the stack and heap that semihosting offers, which in qemu is only the 512 kB of
@ the TCM. It then calls this hook, which moves both to the DDR memory.
        .global _stack_init
        .thumb_func
_stack_init:
        ldr     r0, =stack_top
        mov     sp, r0
        ldr     r0, =__heap_limit
        ldr     r1, =heap_limit
        str     r1, [r0]
        bx      lr

        .thumb_func
fault:
        ldr     r0, =sys_exit
        ldr     r1, =run_time_error
        bkpt    0xab
        b       fault
