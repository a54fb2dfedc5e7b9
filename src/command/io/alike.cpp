#include "command/io/alike.hpp"

#include "command/io/codecs.hpp"
#include "command/io/colour.hpp"
#include "command/io/failure.hpp"

namespace pelnet::io {
namespace {

/// Otherwise the values may be units, as in a depth map, or video levels.
bool is_fraction_of_white(const Frame& frame) {
  return frame.format.layout == Layout::rgb || frame.tags.scaled;
}

void raise_to(const Frame& other, Frame& frame) {
  if (other.format.layout == Layout::rgb && frame.format.layout == Layout::grey &&
      frame.tags.was_rgb)
    grey_to_rgb(frame);
  const int from = frame.white(), to = other.white();
  if (from >= to || frame.format.layout != other.format.layout || !is_fraction_of_white(frame))
    return;
  each_sample(frame, [&](std::uint16_t& sample) { sample = rescale(sample, from, to); });
  frame.format.bit_depth = other.format.bit_depth;
  frame.tags.maxval = other.tags.maxval;
}

}  // namespace

void make_alike(Frame& a, const std::string& a_name, Frame& b, const std::string& b_name) {
  for (int round = 0; round < 2;
       ++round) {  // grey may have to become RGB before the other is scaled
    raise_to(b, a);
    raise_to(a, b);
  }
  const auto differ = [&](const std::string& first, const std::string& second) {
    return Failure(a_name + first + " but " + b_name + second);
  };
  if (a.format != b.format) throw differ(" is " + a.format.text(), " is " + b.format.text());
  if (a.white() != b.white())
    throw differ(" has maxval " + std::to_string(a.white()), " has " + std::to_string(b.white()));
  const Tags &s = a.tags, &t = b.tags;
  if (s.float_scale > 0 && t.float_scale > 0 && s.float_scale != t.float_scale)
    throw differ(" was scaled by its own values", " otherwise; give --float-scale");
  if (a.format.layout == Layout::rgb) return;

  const auto range = [](const Tags& tags) {
    return std::string(" has ") + range_names[static_cast<int>(tags.range)] + " range";
  };
  if (s.range != Range::unstated && t.range != Range::unstated && s.range != t.range)
    throw differ(range(s), range(t) + "; convert one, or give --range if a tag is wrong");
  if (a.format.layout == Layout::grey) return;
  if ((s.range == Range::full) != (t.range == Range::full)) {
    // Encoders often lose the tag and keep the samples.
    warn(s.range == Range::full ? b_name : a_name,
         "states no range, which usually means limited, but the other file has full range; --range "
         "says that they agree");
  }
  const auto matrix = [](const Tags& tags) {
    return std::string(" has the matrix ") + matrix_names[static_cast<int>(tags.matrix)];
  };
  if (s.matrix != Matrix::unstated && t.matrix != Matrix::unstated && s.matrix != t.matrix)
    throw differ(matrix(s), matrix(t) + "; convert one, or give --matrix if a tag is wrong");
}

}  // namespace pelnet::io
