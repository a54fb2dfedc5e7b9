// pelnet's filter after, or inside the loop of, stock libvpx and libaom
// (docs/guides/stock_codecs.md).
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <memory>
#include <optional>

#include "container.hpp"
#include "filter_models.hpp"
#include "pelnet/model/embedded.hpp"
#include "strengths.hpp"
#include "y4m.hpp"
#if defined(HOST_HAS_VP9)
#include "vp9.hpp"
#endif
#if defined(HOST_HAS_AV1)
#include "av1.hpp"
#endif

namespace host {
namespace {

constexpr const char* usage =
    "usage: embed-loop vp9|av1 encode IN.y4m OUT QUANTIZER none|post|loop\n"
    "       embed-loop vp9|av1 decode IN OUT.y4m\n";

/// The first of the compiled-in models is the default. A stream may need any generation.
std::optional<SignalledFilter> filter_of(const Header& header, const Format& format) {
  if (header.mode == Mode::none) return {};
  const auto scale =
      header.codec == CodecId::vp9 ? pelnet::QuantizerScale::vp9 : pelnet::QuantizerScale::av1;
  const int qp = value_of(pelnet::filter_qp(scale, header.quantizer, format.bit_depth));
  for (const pelnet_embedded* source : filter_models) {
    const pelnet::Model model = value_of(pelnet::embedded_model(*source));
    if (model.hash() == header.model_hash) return SignalledFilter(model, format, qp);
  }
  throw std::runtime_error("the stream needs a model that this program does not hold");
}

template <class Encoder>
void encode(Header header, std::istream& in, std::ostream& out) {
  const std::string tags = y4m::read_tags(in);
  const Format format = y4m::parse(tags);
  header.tags.assign(tags.begin(), tags.end());
  if (header.mode != Mode::none)
    header.model_hash = value_of(pelnet::embedded_model(*filter_models[0])).hash();
  header.write(out);
  Encoder encoder(format, header.quantizer);
  std::optional<SignalledFilter> filter = filter_of(header, format);
  Frame source(format), frame(format);
  Digest digest;
  digest.add(header.tags);
  while (y4m::read(in, source)) {
    put_bytes(out, encoder.encode(source, frame));
    if (filter) put_bytes(out, filter->encode(source, frame));
    if (header.mode == Mode::loop) encoder.replace_reference(frame);
    digest.add(frame.samples);
  }
  put_bytes(out, {});
  put_number(out, digest.value());
}

template <class Decoder>
void decode(CodecId codec, std::istream& in, std::ostream& out) {
  const Header header = Header::read(in);
  if (header.codec != codec)
    throw std::runtime_error(header.codec == CodecId::vp9 ? "the stream is VP9"
                                                          : "the stream is AV1");
  const Format format = y4m::parse(header.tag_line());
  out << y4m::signature << header.tag_line() << '\n';
  Decoder decoder(format);
  std::optional<SignalledFilter> filter = filter_of(header, format);
  Frame frame(format);
  Digest digest;
  digest.add(header.tags);
  for (Bytes packet; !(packet = get_bytes(in)).empty();) {
    decoder.decode(packet, frame);
    if (filter) filter->decode(get_bytes(in), frame);
    if (header.mode == Mode::loop) decoder.replace_reference(frame);
    digest.add(frame.samples);
    y4m::write(out, frame);
  }
  if (get_number(in) != digest.value())
    throw std::runtime_error("the pictures differ from the encoder's: the stream is damaged");
}

void run(const Header& header, bool encoding, std::istream& in, std::ostream& out) {
#if defined(HOST_HAS_VP9)
  if (header.codec == CodecId::vp9)
    return encoding ? encode<vp9::Encoder>(header, in, out)
                    : decode<vp9::Decoder>(header.codec, in, out);
#endif
#if defined(HOST_HAS_AV1)
  if (header.codec == CodecId::av1)
    return encoding ? encode<av1::Encoder>(header, in, out)
                    : decode<av1::Decoder>(header.codec, in, out);
#endif
  throw std::runtime_error("this program was built without that codec's library");
}

/// A file is written beside its path and renamed when whole, so that an error loses nothing.
void run_on_files(const Header& header, bool encoding, const std::string& input,
                  const std::string& output) {
  namespace fs = std::filesystem;
  std::ifstream in(input, std::ios::binary);
  if (!in) throw std::runtime_error("cannot read " + input);
  const bool direct = fs::exists(output) && !fs::is_regular_file(output);
  const std::string target = direct ? output : fs::weakly_canonical(output).string();
  const std::string path = direct ? output : target + ".part";
  try {
    std::ofstream out(path, std::ios::binary);
    if (out && !direct && fs::exists(target))
      fs::permissions(path, fs::status(target).permissions());
    if (out) run(header, encoding, in, out);
    out.close();
    if (!out) throw std::runtime_error("cannot write " + output);
    if (!direct) fs::rename(path, target);
  } catch (...) {
    if (!direct) std::remove(path.c_str());
    throw;
  }
}

/// The place of `word` among `choices`.
int choose(const std::string& word, std::initializer_list<const char*> choices) {
  const auto* found = std::find(choices.begin(), choices.end(), word);
  if (found == choices.end())
    throw std::invalid_argument("'" + word + "' is not one of the choices");
  return static_cast<int>(found - choices.begin());
}

int parse_quantizer(const std::string& word) {
  for (unsigned quantizer = 0; quantizer <= Header::most_quantizer; ++quantizer) {
    if (word == std::to_string(quantizer)) return static_cast<int>(quantizer);
  }
  throw std::invalid_argument("the quantizer '" + word + "' is not a whole number from 0 to 63");
}

}  // namespace
}  // namespace host

int main(int argc, char** argv) try {
  using namespace host;
  const bool encoding = argc > 2 && choose(argv[2], {"decode", "encode"}) == 1;
  if (argc != (encoding ? 7 : 5)) throw std::invalid_argument("wrong number of arguments");
  Header header;
  header.codec = static_cast<CodecId>(choose(argv[1], {"vp9", "av1"}));
  if (encoding) {
    header.quantizer = parse_quantizer(argv[5]);
    header.mode = static_cast<Mode>(choose(argv[6], {"none", "post", "loop"}));
  }
  run_on_files(header, encoding, argv[3], argv[4]);
  return 0;
} catch (const std::invalid_argument& error) {
  std::fprintf(stderr, "embed-loop: %s\n%s", error.what(), host::usage);
  return 2;
} catch (const std::exception& error) {
  std::fprintf(stderr, "embed-loop: %s\n", error.what());
  return 1;
}
