/* How code that both sides compile declares its functions. */
#ifndef LATCAST_FUNCTIONS_H
#define LATCAST_FUNCTIONS_H

/*
 * The verifier checks an LC_FUNCTION once, on its own, and an LC_INLINE at each use. The former
 * takes at most five numbers or pointers to structures, must test those for NULL, and returns a
 * number. Calls nest at most 8 deep and share 512 bytes of stack.
 */
#ifdef __bpf__
#define LC_FUNCTION __attribute__((noinline))
#define LC_INLINE   static inline __attribute__((always_inline))
#else
#define LC_FUNCTION static __attribute__((unused))
#define LC_INLINE   static inline
#endif

/* The hooks run with cold caches, so it pays to have the common case in one straight piece. */
#ifndef likely
#define likely(condition)   __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
#endif

/* Keeps a mask or a bound that the compiler knows to be needless, but the verifier does not. */
#ifndef barrier_var
#define barrier_var(variable) __asm__ volatile("" : "+r"(variable))
#endif

#endif
