// pelnet-count JOB MODEL ISA WIDTHxHEIGHT [FRAMES.yuv] runs one job for plugin.c to count.
// `python bench instructions` is the way to use it.
#include <unistd.h>

#include <cstdio>
#include <map>

#include "count.hpp"
#include "pelnet/kernels/table.hpp"

namespace bench::count {
namespace {

std::map<std::string, void (*)(const Task&)>& jobs() {
  static std::map<std::string, void (*)(const Task&)> by_name;
  return by_name;
}

pelnet::Isa level_named(const std::string& wanted) {
  for (const pelnet::Isa isa : pelnet::detail::all_isas) {
    if (wanted == pelnet::name(isa) && pelnet::supported(isa)) return isa;
  }
  fail("this build or processor has no level " + wanted);
}

pelnet::Size parse_size(const std::string& text) {
  pelnet::Size size;
  const bool parsed = std::sscanf(text.c_str(), "%4dx%4d", &size.width, &size.height) == 2;
  if (!parsed || size.width < 2 || size.height < 2 || size.width % 2 != 0 || size.height % 2 != 0)
    fail("the size " + text + " is not WIDTHxHEIGHT, with two even numbers");
  return size;
}

void run(const std::vector<std::string>& words) {
  if (words.size() != 4 && words.size() != 5)
    fail("usage: pelnet-count JOB MODEL ISA WIDTHxHEIGHT [FRAMES.yuv]");
  const auto job = jobs().find(words[0]);
  if (job == jobs().end()) fail("there is no job " + words[0]);
  constexpr int threads = 1;
  const std::string frames_file = words.size() == 5 ? words[4] : "";
  job->second({words[1], {threads, level_named(words[2])}, parse_size(words[3]), frames_file});
}

}  // namespace

bool add_job(const std::string& name, void (*run)(const Task&)) {
  jobs()[name] = run;
  return true;
}

int open_account(const std::string& label, double amount, const char* unit) {
  static int last = uncounted_account;
  ++last;
  if (last == account_limit) fail("the job has too many parts to count");
  std::printf("account %d %.0f %s %s\n", last, amount, unit, label.c_str());
  return last;
}

void charge_to(int account) { syscall(charge_system_call, long{account}); }

void print_hash(const void* data, std::size_t bytes) {
  // This is 32-bit FNV-1a.
  std::uint32_t hash = 2166136261U;
  const auto* const first = static_cast<const std::uint8_t*>(data);
  for (std::size_t i = 0; i < bytes; ++i) hash = (hash ^ first[i]) * 16777619U;
  std::printf("hash %08lx\n", static_cast<unsigned long>(hash));
}

}  // namespace bench::count

// NOLINTNEXTLINE(bugprone-exception-escape)
int main(int count, char** arguments) { bench::count::run({arguments + 1, arguments + count}); }
