// Compresses and decompresses 8-bit PPM pictures with a converted CompressAI hyperprior.
// docs/guides/hyperprior.md explains it.
#include <cstdio>
#include <limits>

#include "codec.hpp"

namespace hyperprior {
namespace {

/// Reads a number of a PPM header, after any comments. It is 0 if there is none.
int read_number(std::istream& file) {
  while ((file >> std::ws).peek() == '#')
    file.ignore(std::numeric_limits<std::streamsize>::max(), '\n');
  int number = 0;
  file >> number;
  return number;
}

Result<Bytes> read_rest(std::ifstream& file, const std::string& path) {
  Bytes bytes;
  for (char byte = 0; file.get(byte);) bytes.push_back(static_cast<std::uint8_t>(byte));
  if (!file.eof()) return Status(Error::io, "cannot read ", path);
  return bytes;
}

Result<Image> read_ppm(std::ifstream& file, const std::string& path) {
  const bool is_ppm = file.get() == 'P' && file.get() == '6';
  const int width = read_number(file);
  const int height = read_number(file);
  if (!is_ppm || read_number(file) != white)
    return Status(Error::bad_data, path, " is not a binary PPM of 8 bits");
  if (std::min(width, height) < 1 || std::max(width, height) > max_side)
    return Status(Error::unsupported, "the sides of ", path, " must be 1..", max_side);
  file.ignore();  // One white space ends the header.
  PELNET_TRY_VALUE(rgb, read_rest(file, path));
  const int samples = 3 * width * height;
  if (rgb.size() != static_cast<std::size_t>(samples))
    return Status(Error::bad_data, path, " has ", rgb.size(), " samples, not ", samples);
  return Image{width, height, std::move(rgb)};
}

Status write(const std::string& path, const std::string& header, const Bytes& bytes) {
  std::ofstream file(path, std::ios::binary);
  file << header;
  file.write(reinterpret_cast<const char*>(bytes.data()),
             static_cast<std::streamsize>(bytes.size()));
  file.close();
  return file ? Status() : Status(Error::io, "cannot write ", path);
}

Status run_command(const std::vector<std::string>& arguments) {
  if (arguments.size() != 4 || (arguments[0] != "compress" && arguments[0] != "decompress"))
    return Status(Error::invalid_argument, "usage: compress|decompress CODEC_FOLDER IN OUT");
  PELNET_TRY_VALUE(codec, read_codec(arguments[1]));
  const std::string& input = arguments[2];
  const std::string& output = arguments[3];
  std::ifstream file(input, std::ios::binary);
  if (!file) return Status(Error::io, "cannot open ", input);
  if (arguments[0] == "compress") {
    PELNET_TRY_VALUE(image, read_ppm(file, input));
    PELNET_TRY_VALUE(stream, compress(codec, image));
    return write(output, "", stream);
  }
  PELNET_TRY_VALUE(stream, read_rest(file, input));
  PELNET_TRY_VALUE(image, decompress(codec, stream));
  const std::string size = std::to_string(image.width) + " " + std::to_string(image.height);
  return write(output, "P6\n" + size + "\n255\n", image.rgb);
}

}  // namespace
}  // namespace hyperprior

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  const pelnet::Status status = hyperprior::run_command({argv + 1, argv + argc});
  if (!status.ok()) std::fprintf(stderr, "%s\n", status.message());
  return status.ok() ? 0 : 1;
}
