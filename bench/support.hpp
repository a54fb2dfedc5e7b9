// What the timed benchmarks share.
#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>
#include <functional>
#include <string>
#include <vector>

#include "inputs.hpp"
#include "pelnet/kernels/convolve.hpp"
#include "pelnet/kernels/table.hpp"

namespace bench {

/// Registers `name` for the best instruction set, and `name/ISA` for each that this machine has.
bool on_every_level(const std::string& name,
                    const std::function<void(benchmark::State&, pelnet::Isa)>& run);

/// One thread's multiply-adds a second on registers alone, measured now.
double peak(pelnet::Isa isa, pelnet::detail::Sample type);

/// Times each call, and reports the median, the 99th percentile and the least in microseconds.
/// Returns the least in seconds: on a shared host, it alone says what the code can do.
template <class Call>
double time_calls(benchmark::State& state, const Call& call) {
  std::vector<double> times;
  for ([[maybe_unused]] auto iteration : state) {
    const auto start = std::chrono::steady_clock::now();
    const pelnet::Status status = call();
    times.push_back(
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    if (!status) fail(status.message());
  }
  std::sort(times.begin(), times.end());
  state.counters["median_us"] = 1e6 * times[times.size() / 2];
  state.counters["p99_us"] = 1e6 * times[times.size() * 99 / 100];
  state.counters["least_us"] = 1e6 * times[0];
  return times[0];
}

/// Adds `network/NAME` for one network on inputs of this size.
bool add_network(const std::string& name, const std::string& file, int width, int height);

}  // namespace bench
