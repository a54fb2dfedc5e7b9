#include "command/io/match_formats.hpp"

#include "command/io/codecs.hpp"
#include "command/io/colour.hpp"
#include "command/io/failure.hpp"

namespace pelnet::io {
namespace {

/// Whether the samples can be rescaled to another bit depth. If not, they may be units, as in a
/// depth map, or video levels.
bool is_fraction_of_white(const Frame& frame) {
  return frame.format.layout == Layout::rgb || frame.tags.scaled;
}

/// Undoes the reader's conversion of three equal channels to grey, if `other` is RGB.
void match_layout(Frame& frame, const Frame& other) {
  const bool was_converted = frame.format.layout == Layout::grey && frame.tags.was_rgb;
  if (was_converted && other.format.layout == Layout::rgb) grey_to_rgb(frame);
}

/// Scales `frame` up to the white of `other`, if that is higher.
void match_white(Frame& frame, const Frame& other) {
  const int from = frame.white();
  const int to = other.white();
  if (from >= to || frame.format.layout != other.format.layout) return;
  if (!is_fraction_of_white(frame)) return;
  each_sample(frame, [&](std::uint16_t& sample) { sample = rescale(sample, from, to); });
  frame.format.bit_depth = other.format.bit_depth;
  frame.tags.maxval = other.tags.maxval;
}

/// Whether both files state a matrix or a range, and they disagree.
template <class Choice>
bool conflict(Choice a, Choice b) {
  return a != Choice::unstated && b != Choice::unstated && a != b;
}

}  // namespace

void match_formats(Frame& a, const std::string& a_name, Frame& b, const std::string& b_name) {
  match_layout(a, b);
  match_layout(b, a);
  match_white(a, b);
  match_white(b, a);

  const auto mismatch = [&](const std::string& of_a, const std::string& of_b) {
    return Failure(a_name + of_a + " but " + b_name + of_b);
  };
  const bool both_float = a.tags.float_scale > 0 && b.tags.float_scale > 0;
  if (both_float && a.tags.float_scale != b.tags.float_scale) {
    throw mismatch(" was scaled by its own values", " otherwise; give --float-scale");
  }
  if (a.format != b.format) throw mismatch(" is " + a.format.text(), " is " + b.format.text());
  if (a.white() != b.white()) {
    throw mismatch(" has maxval " + std::to_string(a.white()), " has " + std::to_string(b.white()));
  }
  if (a.format.layout == Layout::rgb) return;

  const auto range = [](const Frame& frame) {
    return std::string(" has ") + name_of(frame.tags.range) + " range";
  };
  if (conflict(a.tags.range, b.tags.range)) {
    throw mismatch(range(a), range(b) + "; convert one, or give --range if a tag is wrong");
  }
  if (a.format.layout == Layout::grey) return;

  const bool a_is_full = a.tags.range == Range::full;
  const bool b_is_full = b.tags.range == Range::full;
  if (a_is_full != b_is_full) {
    // This is only a warning, since encoders often lose the tag and keep the samples.
    warn(a_is_full ? b_name : a_name,
         "states no range, which usually means limited, but the other file has full range; --range "
         "says that they agree");
  }
  const auto matrix = [](const Frame& frame) {
    return std::string(" has the matrix ") + name_of(frame.tags.matrix);
  };
  if (conflict(a.tags.matrix, b.tags.matrix)) {
    throw mismatch(matrix(a), matrix(b) + "; convert one, or give --matrix if a tag is wrong");
  }
}

}  // namespace pelnet::io
