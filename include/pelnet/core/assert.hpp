// PELNET_ASSERT(condition) checks an invariant of the library's own code.
//
// It never checks a caller's input. Bad input gives a Status in every build, so a failed assertion
// is always a bug in pelnet.
//
// Assertions run only where PELNET_ASSERTIONS is defined and NDEBUG is not. pelnet's own Debug and
// sanitizer builds define it. They are opt-in because many hosts compile with plain -O2 and no
// NDEBUG, and those hosts should pay nothing. Give every file of a program the same setting.
#pragma once

#if defined(PELNET_ASSERTIONS) && !defined(NDEBUG)

#include <cstdio>
#include <cstdlib>

namespace pelnet::detail {

[[noreturn]] inline void assertion_failed(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "%s:%d: pelnet has a bug: `%s` does not hold\n", file, line, condition);
  std::abort();
}

}  // namespace pelnet::detail

#define PELNET_ASSERT(condition)      \
  ((condition) ? static_cast<void>(0) \
               : ::pelnet::detail::assertion_failed(#condition, __FILE__, __LINE__))

#else

// The condition is compiled but never evaluated, so it cannot go stale, and a variable that only an
// assertion reads draws no warning. C++17 allows no lambda in it.
#define PELNET_ASSERT(condition) static_cast<void>(sizeof(!(condition)))

#endif
