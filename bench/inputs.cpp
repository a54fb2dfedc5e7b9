#include "inputs.hpp"

#include <cstdio>
#include <cstdlib>

#include "pelnet/model/load.hpp"

namespace bench {

void fail(const std::string& message) {
  std::fprintf(stderr, "error: %s\n", message.c_str());
  std::exit(1);
}

pelnet::Model model(const std::string& name_or_file) {
  const bool file = name_or_file.find_first_of("./") != std::string::npos;
  return checked(pelnet::load_model(file ? name_or_file
                                         : PELNET_WEIGHTS_DIR "/" + name_or_file + ".safetensors"));
}

std::vector<std::uint8_t> scene(int width, int height, int shift) {
  std::vector<std::uint8_t> samples;
  std::uint32_t noise = 1 + static_cast<std::uint32_t>(shift);
  for (int y = 0; y < height; ++y) {
    for (int x = 64 - shift; x < width + 64 - shift; ++x) {
      noise = noise * 1664525 + 1013904223;
      samples.push_back(static_cast<std::uint8_t>(
          40 + (x + 2 * y) / 3 % 90 + (3 * x + y) / 70 % 2 * 80 + static_cast<int>(noise >> 30)));
    }
  }
  return samples;
}

}  // namespace bench
