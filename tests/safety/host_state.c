/* Preloaded, it gives a program the state that HOST_STATE names, as a library or a language's runtime might. */
#define _GNU_SOURCE
#include <fenv.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>

static void ignore(int number) { (void)number; }

/* Without SA_RESTART, so that whatever waits is interrupted. */
static void interrupt_often(void) {
    const struct sigaction action = {.sa_handler = ignore};
    const struct itimerval often = {{0, 500}, {0, 500}};
    sigaction(SIGALRM, &action, NULL);
    setitimer(ITIMER_REAL, &often, NULL);
}

static void flush_tiny_floats(void) {
#if defined(__x86_64__)
    __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 0x8040);
#else
    __builtin_aarch64_set_fpcr(__builtin_aarch64_get_fpcr() | 1 << 24);
#endif
}

__attribute__((constructor)) static void set_state(void) {
    const char* state = getenv("HOST_STATE");
    if (strcmp(state, "upward") == 0) fesetround(FE_UPWARD);
    if (strcmp(state, "downward") == 0) fesetround(FE_DOWNWARD);
    if (strcmp(state, "towardzero") == 0) fesetround(FE_TOWARDZERO);
    if (strcmp(state, "flush") == 0) flush_tiny_floats();
    if (strcmp(state, "signals") == 0) interrupt_often();
    if (strcmp(state, "comma") == 0 && (!setlocale(LC_NUMERIC, "comma") || *localeconv()->decimal_point != ','))
        abort();
}
