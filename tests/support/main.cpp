#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <cstdio>

int main(int argc, char** argv) {
  // doctest only counts what it skips. `./run test` collects these lines.
  for (const auto& test : doctest::detail::getRegisteredTests()) {
    if (test.m_skip) std::printf("skipped: %s (needs %s)\n", test.m_name, test.m_description);
  }
  return doctest::Context(argc, argv).run();
}
