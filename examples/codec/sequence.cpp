#include "codec/sequence.hpp"

#include "codec/high_bit_depth.hpp"
#include "codec/holes.hpp"

namespace pelnet::codec {
namespace {

/// Returns which entries of the reference lists are virtual without any signalling.
VirtualReferences implicit_virtual_references(const Header& header) {
  using Layers = VirtualReferences::Layers;
  if (!header.virtual_references || header.chooses_virtual()) return {Layers::none};
  if (header.published_virtual) return {Layers::highest, /*both_lists=*/true};
  return {Layers::every, /*both_lists=*/false};
}

/// The fewer pictures predict from an inter picture, the more coarsely it is quantised.
int qp_delta_of(const ReferenceLists& lists) {
  constexpr int key_qp_delta = 1;
  if (lists.layer == 0) return key_qp_delta;
  const int nearest_distance = lists.order - lists.entries[0][0].order;
  return max_qp_delta - log2_of(nearest_distance);
}

}  // namespace

Slice Sequence::add_picture(int order, int qp_delta) {
  pictures_.push_back(std::make_unique<CodedPicture>(header_, order));
  const int qp = std::min(header_.qp + qp_delta, header_.max_qp()) + header_.qp_offset();
  return Slice{header_, tools_, *pictures_.back(), qp, qp_delta};
}

Result<Slice> Sequence::begin_picture(int length, int position) {
  optional_virtual_ = {};
  const bool intra = key_ == no_picture || header_.all_intra;
  if (intra) return add_picture(next_order(), /*qp_delta=*/0);

  const PictureGroup group{key_, length, earlier_key_};
  PELNET_TRY_VALUE(lists, reference_lists(group, position, implicit_virtual_references(header_)));
  Slice slice = add_picture(lists.order, qp_delta_of(lists));
  for (const int list : {0, 1}) {
    for (const int index : {0, 1}) {
      const Reference& entry = lists.entries[list][index];
      PELNET_TRY_VALUE(frame, frame_of(entry, list));
      slice.references[list][index] = frame;
      slice.picture.distances[list][index] =
          entry.is_virtual() ? virtual_distance : lists.order - entry.order;
    }
  }
  slice.colocated = &find(lists.entries[1][0].order);
  if (header_.chooses_virtual()) optional_virtual_ = virtual_candidate(lists);
  return slice;
}

Status Sequence::add_virtual(Slice& slice) {
  PELNET_TRY_VALUE(frame, frame_of(optional_virtual_, 1));
  slice.references[1][added_reference] = frame;
  return {};
}

Result<const Frame*> Sequence::frame_of(const Reference& entry, int list) {
  const Frame& real = find(entry.order).frame;
  if (!entry.is_virtual()) return &real;
  Frame& middle = virtual_frames_[list];
  if (middle.planes() == 0) middle = Frame(header_);
  PELNET_TRY(interpolate_frame(tools_, real, find(entry.towards).frame, middle));
  return &middle;
}

Contexts& Sequence::contexts(const Slice& slice) {
  std::optional<Contexts>& own = contexts_[slice.qp_delta];
  if (!slice.inter()) return own.emplace();
  // The search ends at delta 0 at the latest, since a stream starts with an intra picture.
  for (int delta = slice.qp_delta - 1; !own; --delta) own = contexts_[delta];
  return *own;
}

void Sequence::end_group(int length,
                         const std::function<void(const CodedPicture&, const PictureView&)>& show) {
  for (int order = key_ + 1; order <= key_ + length; ++order) {
    const CodedPicture& picture = find(order);
    if (header_.keep_holes) {
      // The reference picture keeps its holes filled, so only a copy gets them back.
      Frame with_holes = picture.frame;
      restore_holes(picture.holes, header_, with_holes);
      show(picture, with_holes.visible(header_));
    } else {
      show(picture, picture.frame.visible(header_));
    }
  }
  earlier_key_ = key_;
  key_ += length;
  // Later groups refer only to the last two key pictures.
  const auto unused = [&](const std::unique_ptr<CodedPicture>& picture) {
    return header_.all_intra || (picture->order != key_ && picture->order != earlier_key_);
  };
  pictures_.erase(std::remove_if(pictures_.begin(), pictures_.end(), unused), pictures_.end());
}

const CodedPicture& Sequence::find(int order) const {
  const auto found = std::find_if(pictures_.begin(), pictures_.end(),
                                  [&](const auto& picture) { return picture->order == order; });
  return **found;
}

}  // namespace pelnet::codec
