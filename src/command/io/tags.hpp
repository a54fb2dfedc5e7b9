// What a file says beyond its samples. Copy it to a derived frame and it reaches the output.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace pelnet::io {

/// Unstated, conversions take BT.601 and limited range, as FFmpeg does.
enum class Matrix { unstated, bt601, bt709, bt2020 };
enum class Range { unstated, limited, full };
/// In the order of the above.
inline constexpr const char* matrix_names[] = {"", "bt601", "bt709", "bt2020"};
inline constexpr const char* range_names[] = {"", "limited", "full"};

/// Of 4:2:0 chroma among its luma samples. In 4:2:2 and 4:1:1 it is always with the first.
enum class Siting { centre, left, top_left };

/// How raw 4:2:0 lies in a file. Deep samples with interleaved chroma fill the top bits.
enum class Packing { planar, cb_first, cr_first };

/// A PNG chunk that says what the colours mean.
struct Chunk {
  std::string type;
  std::string data;
};

struct Tags {
  std::string stream;  ///< the Y4M header after W and H, such as " F25:1 Ip C420mpeg2"
  std::string frame;   ///< what follows FRAME
  int maxval = 0;      ///< PNM's; below 255 the samples were scaled up to 8 bits

  /// These three override what `stream` says. On RGB they say how it is to be converted.
  Matrix matrix = Matrix::unstated;
  Range range = Range::unstated;
  Siting siting = Siting::centre;

  Packing packing = Packing::planar;
  bool was_rgb = false;    ///< grey that the file held as three equal channels
  bool scaled = false;     ///< a PNG held the samples scaled up to 16 bits
  double float_scale = 0;  ///< what a PFM's values were multiplied by
  std::string profile;     ///< ICC
  std::vector<Chunk> chunks;
  std::optional<int> qp;  ///< on HEVC's scale, where a movie's decoder tells it

  bool has_profile() const;
  bool interlaced() const;
};

/// With what a Y4M header's tags say of colour.
Tags y4m_tags(const std::string& stream);

/// The value of the first of a Y4M header's tags that starts with `key`.
std::optional<std::string> find_tag(const std::string& tags, const std::string& key);
/// Replaces that value, or appends the tag.
void set_tag(std::string& tags, const std::string& key, const std::string& value);

/// From one of the names above, in either case; unstated for any other.
Matrix matrix_named(const std::string& name);
Range range_named(const std::string& name);

std::string lower_case(std::string text);

/// For an output that cannot hold a colour profile.
void warn_of_lost_profile(const Tags& tags, const std::string& output);

}  // namespace pelnet::io
