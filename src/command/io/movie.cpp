#include "command/io/movie.hpp"

#include <filesystem>

#include "command/io/program.hpp"

#ifdef PELNET_MOVIES
#include <dlfcn.h>
#endif

namespace pelnet::io {

bool is_movie(Input& input, bool weak) {
  using namespace std::string_view_literals;
  const auto has = [&](std::size_t at, std::string_view signature) {
    const std::string_view start = input.peek(at + signature.size());
    return start.size() > at && start.substr(at) == signature;
  };
  if (has(0, "\x1a\x45\xdf\xa3") || has(4, "ftyp") || has(8, "AVI LIST") || has(0, "nut/multi") ||
      has(0, "DKIF\0\0"sv))
    return true;
  constexpr std::size_t transport_packet = 188;
  return weak && (has(0, "\0\0\0\1"sv) || has(0, "\0\0\1"sv) || has(0, "FLV\1") || has(4, "moov") ||
                  has(4, "wide") ||
                  (has(0, "G") && has(transport_packet, "G") && has(2 * transport_packet, "G")));
}

std::unique_ptr<Movie> open_movie(Input& input) {
  std::string cause = "this build has no libavformat";
#ifdef PELNET_MOVIES
  for (const char* folder : {"/", "/../lib/pelnet/"}) {
    const std::string path = program_folder() + folder + PELNET_MOVIES;
    if (std::error_code error; !std::filesystem::exists(path, error)) continue;
    void* const module = dlopen(path.c_str(), RTLD_NOW);
    void* const entry = module != nullptr ? dlsym(module, "pelnet_open_movie") : nullptr;
    if (entry != nullptr)
      return std::unique_ptr<Movie>(reinterpret_cast<Movie* (*)(Input&)>(entry)(input));
    cause = dlerror();
  }
#endif
  input.fail("is a movie, but " + cause +
             "; pipe it through FFmpeg, as docs/guides/movies.md shows");
}

}  // namespace pelnet::io
