#include "command/depth_frames.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "command/command.hpp"
#include "command/io/progress.hpp"
#include "command/models.hpp"
#include "pelnet/tools/depth_codec.hpp"

namespace pelnet::cli {
namespace {

DepthSettings settings_of(const DepthOptions& options) {
  DepthSettings settings;
  settings.step = static_cast<float>(options.step.value_or(0));
  settings.stripes = options.stripes.value_or(0);
  if (options.max_error.empty()) return settings;
  const char* const text = options.max_error.c_str();
  char* end = nullptr;
  const double number = std::strtod(text, &end);
  const bool is_number = end != text && number >= 0;
  if (is_number && std::string(end) == "%" && number < 100) {
    settings.max_relative_error = number / 100;
  } else if (is_number && *end == '\0' && number <= UINT16_MAX && number == std::floor(number)) {
    settings.max_error = static_cast<int>(number);
  } else {
    throw UsageFailure("--max-error: '" + options.max_error +
                       "' is neither a whole number of units up to 65535, nor a share below 100% "
                       "such as 0.5%. For floats, a unit is one --step");
  }
  return settings;
}

/// Returns the step of floats for which the user gave none. Only whole numbers have an evident one.
float evident_step(const std::vector<float>& floats, const std::string& name) {
  const auto is_whole = [](float sample) {
    return !std::isfinite(sample) || sample == std::floor(sample);
  };
  if (std::all_of(floats.begin(), floats.end(), is_whole)) return 1;
  throw UsageFailure(
      name, "holds fractions; give their --step, such as 0.001 for millimetres in a map of metres");
}

/// A step that exceeds every depth is most likely a scale, such as 1000 where 0.001 was meant.
void warn_of_huge_step(const std::vector<float>& floats, float step, const std::string& name) {
  bool has_depth = false;
  for (const float sample : floats) {
    const bool is_depth = std::isfinite(sample) && sample > 0;
    if (is_depth && sample >= step) return;
    has_depth = has_depth || is_depth;
  }
  if (!has_depth) return;
  io::warn(name,
           "all its depths are less than one --step, so they come back alike; the step is the size "
           "of a unit, such as 0.001 for millimetres in a map of metres");
}

/// Returns a bound for which `fits(bound)` holds and `fits(bound - 1)` does not, or nothing if even
/// `most` does not fit. Small bounds are the usual ones, so it doubles and then bisects. That finds
/// the least bound wherever a frame shrinks as its bound grows, which nearly all frames do.
std::optional<int> tight_bound(int most, const std::function<bool(int)>& fits) {
  int too_low = -1;
  int enough = 0;
  while (!fits(enough)) {
    if (enough == most) return std::nullopt;
    too_low = enough;
    enough = std::min(2 * enough + 1, most);
  }
  while (enough - too_low > 1) {
    const int middle = (too_low + enough) / 2;
    if (fits(middle)) {
      enough = middle;
    } else {
      too_low = middle;
    }
  }
  return enough;
}

const std::uint8_t* bytes_of(std::string_view view) {
  return reinterpret_cast<const std::uint8_t*>(view.data());
}

/// Reads a clip, and goes on after damage.
class ClipDecoder {
 public:
  ClipDecoder(io::Input& input, const std::optional<Model>& model, std::int64_t max_pixels,
              const Context& context)
      : input_(input),
        max_pixels_(max_pixels),
        context_(context),
        model_was_given_(model.has_value()) {
    if (model) use(*model);
  }

  /// Decodes the next intact frame. Returns false at the end of the input.
  bool next(io::DepthMap& map) {
    bool searching = false;
    while (true) {
      const std::string_view header = input_.peek(depth_header_size);
      if (header.empty()) return false;
      saw_signature_ = saw_signature_ || (input_.position() == 0 && header.rfind("PLD", 0) == 0);
      const Result<std::size_t> size = depth_frame_size(bytes_of(header), header.size());
      saw_signature_ = saw_signature_ || size.ok();
      const Status status = size ? decode(*size, map) : size.status();
      if (status.ok()) return true;
      // A frame that is intact but beyond this program or its limits is no damage to pass over.
      if (status.code() != Error::bad_data) input_.fail(place() + status.message());
      if (size || !searching) faults_.push_back(place() + status.message());
      searching = true;
      // Bytes may have been lost, so the next frame can start inside this one.
      input_.get();
    }
  }

  /// Returns, and forgets, what was wrong with the stretches that were passed over.
  std::vector<std::string> take_faults() { return std::exchange(faults_, {}); }
  /// Says whether anything so far looked like a frame.
  bool saw_signature() const { return saw_signature_; }

 private:
  std::string place() const { return "at byte " + std::to_string(input_.position()) + ": "; }

  void use(const Model& model) {
    codec_ = check(DepthCodec::create(model), model.name());
    hash_ = model.hash();
  }

  /// Returns up to `size` bytes. Memory grows with what arrives, whatever the header claims.
  std::string_view peek_frame(std::size_t size) {
    std::size_t asked = std::min<std::size_t>(size, 1 << 20);
    while (asked < size && input_.peek(asked).size() == asked) asked = std::min(size, 2 * asked);
    return input_.peek(asked);
  }

  /// Decodes the frame at the input's position, and consumes it if it is intact.
  Status decode(std::size_t size, io::DepthMap& map) {
    const std::string_view frame = peek_frame(size);
    PELNET_TRY_VALUE(info, read_depth_info(bytes_of(frame), frame.size(), max_pixels_));
    if (!model_was_given_ && (!codec_ || hash_ != info.model_hash)) {
      const std::optional<Model> model = find_model(info.model_hash, "depth_codec");
      if (!model) input_.fail("its model is not among the shipped ones; give it with --model");
      use(*model);
    }
    map.width = info.width;
    map.height = info.height;
    map.bit_depth = info.bit_depth;
    map.step = info.step;
    map.units.resize(static_cast<std::size_t>(info.width) * static_cast<std::size_t>(info.height));
    scratch_.resize(codec_->scratch_size(info.width, info.height, context_));
    const Plane<std::uint16_t> out{map.units.data(), info.width, info.width, info.height};
    PELNET_TRY(codec_->decode(bytes_of(frame), size, out, scratch_, context_));

    const std::optional<io::Notes> notes =
        io::parse_notes({info.metadata, info.metadata + info.metadata_size});
    if (!notes) io::warn(input_.name(), "the metadata that its sender added is left out");
    map.notes = notes.value_or(io::Notes());
    consumed_.clear();
    input_.append(consumed_, size);
    return {};
  }

  io::Input& input_;
  std::int64_t max_pixels_;
  Context context_;
  bool model_was_given_;
  std::optional<DepthCodec> codec_;
  std::uint64_t hash_ = 0;  ///< This is the hash of the codec's model.
  std::vector<std::byte> scratch_;
  io::Bytes consumed_;
  std::vector<std::string> faults_;
  bool saw_signature_ = false;
};

}  // namespace

void compress_depth(io::DepthReader& reader, const std::string& output, const Model& model,
                    const DepthOptions& options, const Context& context) {
  const DepthSettings given = settings_of(options);
  const DepthCodec codec = check(DepthCodec::create(model), model.name());
  io::Output file(output);
  io::Progress progress;
  io::DepthMap map;
  io::Bytes frame;
  std::vector<std::byte> scratch;
  int largest_bound = 0;
  for (long long number = 1; reader.read(map); ++number) {
    const std::string name =
        reader.name() + (number > 1 ? ", frame " + std::to_string(number) : "");
    const std::string notes = io::to_text(map.notes);
    DepthSettings settings = given;
    settings.bit_depth = map.bit_depth;
    settings.metadata = notes.data();
    settings.metadata_size = notes.size();
    if (!map.floats.empty() && !options.step) settings.step = evident_step(map.floats, name);
    warn_of_huge_step(map.floats, settings.step, reader.name());
    scratch.resize(codec.scratch_size(map.width, map.height, context));
    const auto encode = [&](const auto* samples) {
      const Plane<std::remove_pointer_t<decltype(samples)>> plane{samples, map.width, map.width,
                                                                  map.height};
      return check(codec.encode(plane, frame.data(), frame.size(), settings, scratch, context),
                   name);
    };
    const auto encode_within = [&](int bound) {
      settings.max_error = bound;
      frame.resize(codec.max_frame_size(map.width, map.height, settings));
      return map.floats.empty() ? encode(map.units.data()) : encode(map.floats.data());
    };
    std::optional<int> bound = given.max_error;
    if (options.max_bytes) {
      const auto most = static_cast<std::size_t>(*options.max_bytes);
      const int peak = (1 << map.bit_depth) - 1;
      bound = tight_bound(peak, [&](int trial) { return encode_within(trial) <= most; });
      if (!bound) {
        throw Failure(name,
                      std::to_string(most) +
                          " bytes cannot hold the map at any bound; at the largest it takes " +
                          std::to_string(encode_within(peak)));
      }
    }
    largest_bound = std::max(largest_bound, *bound);
    const std::size_t size = encode_within(*bound);
    file.write(frame.data(), size);
    file.flush();
    // A recording from a pipe cannot be made again, and usually ends with an interrupt.
    if (number == 1 && reader.progress() < 0) file.publish();
    progress.step(reader.progress());
  }
  file.commit();
  if (options.max_bytes)
    std::fprintf(output == "-" ? stderr : stdout, "max error %d\n", largest_bound);
}

std::function<bool(io::DepthMap&)> open_depth_clip(io::Input& input,
                                                   const std::optional<Model>& model,
                                                   const Context& context) {
  const auto decoder = std::make_shared<ClipDecoder>(input, model, input.max_pixels(), context);
  return [&input, decoder](io::DepthMap& map) {
    const bool decoded = decoder->next(map);
    const std::vector<std::string> faults = decoder->take_faults();
    if (!faults.empty()) input.fail(faults.front());
    return decoded;
  };
}

bool decompress_depth(io::Input& input, const std::string& output,
                      const std::optional<Model>& model, std::int64_t max_pixels,
                      const Context& context) {
  ClipDecoder decoder(input, model, max_pixels, context);
  io::DepthWriter writer(output);
  io::Progress progress;
  io::DepthMap map;
  long long written = 0;
  bool damaged = false;
  while (true) {
    const bool decoded = decoder.next(map);
    if (!decoder.saw_signature()) return false;
    const std::vector<std::string> faults = decoder.take_faults();
    if (!decoded && written == 0) input.fail(faults.back());
    for (const std::string& fault : faults) io::warn(input.name(), fault);
    damaged = damaged || !faults.empty();
    if (!decoded) break;
    writer.write(map);
    ++written;
    progress.step(input.size() > 0
                      ? static_cast<double>(input.position()) / static_cast<double>(input.size())
                      : -1);
  }
  if (damaged) io::protect_damaged_input(input.path());
  writer.commit();
  if (damaged)
    input.fail("is damaged; only its intact frames were written: " + std::to_string(written));
  return true;
}

}  // namespace pelnet::cli
