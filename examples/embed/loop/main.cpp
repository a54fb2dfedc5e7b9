// embed-loop runs pelnet's filter after stock libvpx or libaom, or inside their coding loops
// (docs/guides/stock_codecs.md). This file has the command line; the loops are in coding.hpp.
#include <cctype>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "coding.hpp"
#include "filter_models.hpp"
#include "output_file.hpp"
#include "pelnet/model/embedded.hpp"
#if defined(HOST_HAS_VP9)
#include "vp9.hpp"
#endif
#if defined(HOST_HAS_AV1)
#include "av1.hpp"
#endif

namespace host {
namespace {

constexpr const char* usage =
    "usage: embed-loop vp9|av1 encode IN.y4m OUT QUANTIZER none|post|loop [--max-pixels N]\n"
    "       embed-loop vp9|av1 decode IN OUT.y4m [--max-pixels N]\n";

/// What the command line asks for.
struct Job {
  bool encoding = false;
  Header header;  ///< for decoding, only its codec is set
  std::string input;
  std::string output;
  int max_pixels = pelnet::max_picture_samples;
};

/// The encoder uses the first of the compiled-in models.
pelnet::Model default_model() { return value_of(pelnet::embedded_model(**filter_models.begin())); }

/// A stream may need a model of any generation.
pelnet::Model find_embedded_model(std::uint64_t hash) {
  for (const pelnet_embedded* embedded : filter_models) {
    pelnet::Model model = value_of(pelnet::embedded_model(*embedded));
    if (model.hash() == hash) return model;
  }
  throw std::runtime_error("the stream needs a model that this program does not hold");
}

template <class Encoder, class Decoder>
void run_with_codec(const Job& job, std::istream& in, std::ostream& out) {
  if (job.encoding) {
    Header header = job.header;
    if (header.mode != Mode::none) header.model_hash = default_model().hash();
    encode<Encoder>(header, find_embedded_model, in, out, job.max_pixels);
    return;
  }
  const Header header = Header::read(in);
  if (header.codec != job.header.codec) {
    const std::string codec = header.codec == CodecId::vp9 ? "VP9" : "AV1";
    throw std::runtime_error("the stream is " + codec);
  }
  decode<Decoder>(header, find_embedded_model, in, out, job.max_pixels);
}

void run_on_streams(const Job& job, std::istream& in, std::ostream& out) {
#if defined(HOST_HAS_VP9)
  if (job.header.codec == CodecId::vp9) {
    return run_with_codec<vp9::Encoder, vp9::Decoder>(job, in, out);
  }
#endif
#if defined(HOST_HAS_AV1)
  if (job.header.codec == CodecId::av1) {
    return run_with_codec<av1::Encoder, av1::Decoder>(job, in, out);
  }
#endif
  throw std::runtime_error("this program was built without that codec's library");
}

/// Refuses a name that promises another format than the output has, such as .ivf for a stream.
void check_output_name(const Job& job) {
  std::string extension = std::filesystem::path(job.output).extension().string();
  for (char& c : extension) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  const std::string own = job.encoding ? ".pls" : ".y4m";
  if (extension == own) return;
  const std::string refusal = "cannot write " + extension + "; use " + own;
  for (const char* other :
       {".pls", ".y4m", ".yuv", ".raw",  ".ivf", ".obu", ".vp9", ".av1", ".webm", ".mkv", ".mp4",
        ".mov", ".avi", ".ts",  ".avif", ".png", ".jpg", ".npy", ".pel", ".pli",  ".pld", ".gz"}) {
    if (extension == other) throw std::runtime_error(refusal);
  }
}

void run_on_files(const Job& job) {
  check_output_name(job);
  std::ifstream in(job.input, std::ios::binary);
  if (!in) throw std::runtime_error("cannot read " + job.input);
  OutputFile out(job.output);
  run_on_streams(job, in, out.stream());
  out.commit();
}

int index_of(const std::string& word, std::initializer_list<const char*> choices) {
  const auto* found = std::find(choices.begin(), choices.end(), word);
  if (found == choices.end()) {
    throw std::invalid_argument("'" + word + "' is not one of the choices");
  }
  return static_cast<int>(found - choices.begin());
}

int parse_quantizer(const std::string& word) {
  for (unsigned quantizer = 0; quantizer <= Header::max_quantizer; ++quantizer) {
    if (word == std::to_string(quantizer)) return static_cast<int>(quantizer);
  }
  throw std::invalid_argument("the quantizer '" + word + "' is not a whole number from 0 to 63");
}

int parse_max_pixels(const std::string& word) {
  char* end = nullptr;
  const long long pixels = std::strtoll(word.c_str(), &end, 10);
  if (*end == '\0' && pixels >= 1 && pixels <= pelnet::max_picture_samples)
    return static_cast<int>(pixels);
  throw std::invalid_argument("'" + word + "' is not a number of pixels from 1 to " +
                              std::to_string(pelnet::max_picture_samples));
}

/// Wrong usage is thrown as std::invalid_argument.
Job parse_arguments(int argc, char** argv) {
  Job job;
  if (argc > 2 && std::string(argv[argc - 2]) == "--max-pixels") {
    job.max_pixels = parse_max_pixels(argv[argc - 1]);
    argc -= 2;
  }
  job.encoding = argc > 2 && index_of(argv[2], {"decode", "encode"}) == 1;
  const int expected = job.encoding ? 7 : 5;
  if (argc != expected) throw std::invalid_argument("wrong number of arguments");
  // The words are in the order of their enumerations.
  job.header.codec = static_cast<CodecId>(index_of(argv[1], {"vp9", "av1"}));
  job.input = argv[3];
  job.output = argv[4];
  if (job.encoding) {
    job.header.quantizer = parse_quantizer(argv[5]);
    job.header.mode = static_cast<Mode>(index_of(argv[6], {"none", "post", "loop"}));
  }
  return job;
}

}  // namespace
}  // namespace host

int main(int argc, char** argv) try {
  host::run_on_files(host::parse_arguments(argc, argv));
  return 0;
} catch (const std::invalid_argument& error) {
  std::fprintf(stderr, "embed-loop: %s\n%s", error.what(), host::usage);
  return 2;
} catch (const std::exception& error) {
  std::fprintf(stderr, "embed-loop: %s\n", error.what());
  return 1;
}
