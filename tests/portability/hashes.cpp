// Prints the hash of each pin. The table must equal hashes.txt with every compiler, flag and
// processor. The argument --quick leaves out the rows MODEL/SUBJECT.
//
// pelnet-check runs the same pins. This program has nothing else, so that it is quick to build with
// each toolchain: it takes this file, src/check/pins/pins.cpp, and the compiled-in models.
#include <cstdio>
#include <cstring>

#include "check/pins/pins.hpp"
#include "compiled_models.hpp"
#include "pelnet/model/embedded.hpp"

namespace {

/// Prints the row of each pin whose levels agree, and returns whether all do.
bool print(const std::vector<check::Pin>& pins, bool quick) {
  bool good = true;
  for (const check::Pin& pin : pins) {
    if (quick && pin.name.find('/') != std::string::npos) continue;
    const auto hash = check::agreed_hash(check::run_pin(pin, check::levels(), {}));
    const std::string line =
        hash ? check::table_line(pin.name, *hash) : pin.name + " " + hash.message();
    std::puts(line.c_str());
    good = good && hash.ok();
  }
  return good;
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  const bool quick = argc > 1 && std::strcmp(argv[argc - 1], "--quick") == 0;
  bool good = print(check::pins_without_model(), quick);
  for (const pelnet_embedded* source : compiled_models) {
    const auto model = pelnet::embedded_model(*source);
    if (!model) std::puts(model.message());
    good &= model && print(check::pins_of(*model), quick);
  }
  return good ? 0 : 1;
}
