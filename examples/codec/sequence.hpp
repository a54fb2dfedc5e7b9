// The state that encoder and decoder both keep from picture to picture: the decoded picture buffer
// and the context models.
//
// Pictures come in groups. A group's last picture in display order is its key picture, which is
// coded first. The others are hierarchical B pictures between it and the previous key picture.
#pragma once

#include <memory>
#include <optional>

#include "codec/contexts.hpp"
#include "codec/learned.hpp"
#include "codec/slice.hpp"
#include "pelnet/tools/reference_lists.hpp"

namespace pelnet::codec {

class Sequence {
 public:
  Sequence(Header header, LearnedTools tools)
      : header_(std::move(header)), tools_(std::move(tools)) {}

  const Header& header() const { return header_; }
  LearnedTools& tools() { return tools_; }

  /// Returns the display order of the next group's first picture.
  int next_order() const { return key_ + 1; }

  /// Sets up the picture at `position` in the coding order of a group of `length`, with its
  /// references. Those include any virtual references that are not signalled.
  Result<Slice> begin_picture(int length, int position);

  /// Whether the picture just begun has a flag that adds a virtual reference.
  bool may_add_virtual() const { return optional_virtual_.is_virtual(); }
  /// Interpolates that reference, and adds it to list 1.
  Status add_virtual(Slice& slice);

  /// Returns the context models for a slice to adapt. An intra picture starts afresh. An inter
  /// picture continues from the last one with its QP delta, or else with the nearest lower delta.
  Contexts& contexts(const Slice& slice);

  /// Shows each picture of the group in display order, and drops those that are no longer needed.
  void end_group(int length,
                 const std::function<void(const CodedPicture&, const PictureView&)>& show);

 private:
  static constexpr int no_picture = -1;

  Slice add_picture(int order, int qp_delta);
  /// The picture must be in the buffer.
  const CodedPicture& find(int order) const;
  /// Returns the samples of a list's entry, and interpolates them if it is virtual.
  Result<const Frame*> frame_of(const Reference& entry, int list);

  Header header_;
  LearnedTools tools_;
  std::vector<std::unique_ptr<CodedPicture>> pictures_;
  Frame virtual_frames_[2];                             ///< by list
  Reference optional_virtual_;                          ///< what add_virtual() would add
  std::optional<Contexts> contexts_[max_qp_delta + 1];  ///< by QP delta
  int key_ = no_picture;          ///< the display order of the last group's key picture
  int earlier_key_ = no_picture;  ///< that of the key picture before it
};

}  // namespace pelnet::codec
