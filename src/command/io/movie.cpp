#include "command/io/movie.hpp"

#include <filesystem>

#include "command/io/program.hpp"

#ifdef PELNET_MOVIES
#include <dlfcn.h>
#endif

namespace pelnet::io {

bool is_movie(Input& input, bool accept_short) {
  using namespace std::string_view_literals;
  const auto has = [&](std::size_t at, std::string_view signature) {
    const std::string_view start = input.peek(at + signature.size());
    return start.size() > at && start.substr(at) == signature;
  };
  // These are Matroska, MP4, AVI, NUT and IVF.
  if (has(0, "\x1a\x45\xdf\xa3") || has(4, "ftyp") || has(8, "AVI LIST") || has(0, "nut/multi") ||
      has(0, "DKIF\0\0"sv)) {
    return true;
  }
  if (!accept_short) return false;
  // These are the start codes of a bare stream, FLV, and old QuickTime.
  if (has(0, "\0\0\0\1"sv) || has(0, "\0\0\1"sv) || has(0, "FLV\1") || has(4, "moov") ||
      has(4, "wide")) {
    return true;
  }
  // Each packet of an MPEG transport stream starts with the same byte.
  constexpr std::size_t packet_bytes = 188;
  return has(0, "G") && has(packet_bytes, "G") && has(2 * packet_bytes, "G");
}

std::unique_ptr<Movie> open_movie(Input& input) {
  std::string cause = "this build has no libavformat";
#ifdef PELNET_MOVIES
  // The module lies beside the command in a build, and under lib once it is installed.
  for (const char* folder : {"/", "/../lib/pelnet/"}) {
    const std::string path = program_folder() + folder + PELNET_MOVIES;
    if (std::error_code error; !std::filesystem::exists(path, error)) continue;
    void* const module = dlopen(path.c_str(), RTLD_NOW);
    void* const entry = module != nullptr ? dlsym(module, "pelnet_open_movie") : nullptr;
    if (entry != nullptr) {
      const auto open = reinterpret_cast<Movie* (*)(Input&)>(entry);
      return std::unique_ptr<Movie>(open(input));
    }
    cause = dlerror();
  }
#endif
  input.fail("is a movie, but " + cause +
             "; pipe it through FFmpeg, as docs/guides/movies.md shows");
}

}  // namespace pelnet::io
