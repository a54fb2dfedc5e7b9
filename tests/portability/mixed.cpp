// One program from several copies of this file, each with flags of its own. The plain copy has
// main(), and hands its filter to the others if it is given an argument.
#include <pelnet/models/loop_filter_fast.h>

#include <cstdio>

#include "pelnet/model/embedded.hpp"
#include "pelnet/tools/loop_filter.hpp"

#if !defined(COPY)
#define COPY plain
#define HAS_MAIN
#endif

unsigned tuned(const pelnet::LoopFilter* shared);
unsigned dispatched(const pelnet::LoopFilter* shared);

unsigned COPY(const pelnet::LoopFilter* shared) {
  const auto own =
      pelnet::LoopFilter::create(pelnet::embedded_model(pelnet_model_loop_filter_fast));
  const pelnet::LoopFilter& filter = shared != nullptr ? *shared : *own;
  std::vector<std::byte> scratch(filter.scratch_size());
  std::vector<std::uint8_t> in(std::size_t{40} * 8), out(in.size());
  for (std::size_t i = 0; i < in.size(); ++i) in[i] = static_cast<std::uint8_t>(i * i % 23 + i / 4);
  const pelnet::Plane<std::uint8_t> from{in.data(), 40, 40, 8}, to{out.data(), 40, 40, 8};
  if (!filter.apply(from, to, 8, 37, scratch) || out == in) return 0;
  unsigned hash = 0;
  for (const std::uint8_t sample : out) hash = hash * 31 + sample;
  return hash;
}

#if defined(HAS_MAIN)
int main(int count, char** /*arguments*/) {  // NOLINT(bugprone-exception-escape)
  const auto filter =
      pelnet::LoopFilter::create(pelnet::embedded_model(pelnet_model_loop_filter_fast));
  const unsigned hash = plain(nullptr);
  std::printf("%s %08x\n", pelnet::name(pelnet::best_isa()), hash);
  const bool agree = dispatched(&*filter) == hash && (count < 2 || tuned(&*filter) == hash);
  return hash != 0 && agree ? 0 : 1;
}
#endif
