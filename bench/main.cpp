// pelnet-bench takes Google Benchmark's options, and --network=FILE:WIDTHxHEIGHT for any model.
#include <cstdio>

#include "pelnet/kernels/peak.hpp"
#include "support.hpp"

namespace bench {

bool on_every_level(const std::string& name,
                    const std::function<void(benchmark::State&, pelnet::Isa)>& run) {
  const auto add = [&](const std::string& title, pelnet::Isa isa) {
    // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): the library keeps it
    benchmark::RegisterBenchmark(title.c_str(), run, isa)->Unit(benchmark::kMicrosecond);
  };
  pelnet::request_amx();
  add(name, pelnet::best_isa());
  for (const pelnet::Isa isa : pelnet::detail::all_isas) {
    if (pelnet::supported(isa)) add(name + "/" + pelnet::name(isa), isa);
  }
  return true;
}

double peak(pelnet::Isa isa, pelnet::detail::Sample type) {
  double best = 0;
  for (int round = 0; round < 30; ++round) {
    pelnet::detail::Word sink[pelnet::detail::max_lanes] = {};
    const auto start = std::chrono::steady_clock::now();
    const long long done =
        pelnet::detail::table_at<pelnet::detail::PeakKernels>(isa).run[static_cast<int>(type)](
            100000, sink);
    best = std::max(
        best, static_cast<double>(done) /
                  std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return best;
}

}  // namespace bench

int main(int count, char** arguments) {
  benchmark::Initialize(&count, arguments);
  for (int i = 1; i < count; ++i) {
    const std::string option = arguments[i], key = "--network=";
    const std::size_t colon = option.rfind(':');
    int width = 0, height = 0;
    if (option.rfind(key, 0) != 0 || colon == std::string::npos ||
        std::sscanf(option.c_str() + colon, ":%5dx%5d", &width, &height) != 2 || width < 1 ||
        height < 1) {
      bench::fail("unknown option " + option + "; add a model with --network=FILE:WIDTHxHEIGHT");
    }
    bench::add_network("given", option.substr(key.size(), colon - key.size()), width, height);
  }
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
