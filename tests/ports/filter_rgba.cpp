// filter_rgba WIDTH HEIGHT QP: runs the web page's filter natively, from standard input to output.
#include <cstdio>
#include <cstdlib>

#include "embed/web/filter.cpp"

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const int width = std::atoi(argv[1]);
  const int height = std::atoi(argv[2]);
  std::vector<std::uint8_t> pixels(static_cast<std::size_t>(bytes_per_pixel * width * height));
  if (std::fread(pixels.data(), 1, pixels.size(), stdin) != pixels.size()) return 1;
  if (filter_rgba(pixels.data(), width, height, std::atoi(argv[3])) != nullptr) return 1;
  return std::fwrite(pixels.data(), 1, pixels.size(), stdout) == pixels.size() ? 0 : 1;
}
