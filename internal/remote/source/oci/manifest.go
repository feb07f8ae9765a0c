package oci

import (
	"encoding/json"
	"maps"
	"path"
	"strings"
	"time"

	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/content"

	"ext/internal/base/jsondoc"
	"ext/internal/extension"
	"ext/internal/remote/source"
)

// This file is the layout of a release in a registry. It makes no request.
//
// The annotations stand on the manifest of a package. In an index they also stand on its entry, so that one request
// reads all platforms, and there only the entry says whether the package is withdrawn.
const (
	ownType = "application/vnd.ext.package.v1"
	// genericType is one that every registry knows. It is that of the layers, and the artifactType where a registry refuses ownType.
	genericType = "application/octet-stream"

	// releaseAnnotation holds the release as an item of index.json.
	releaseAnnotation = "vnd.ext.release"
	// withdrawnAnnotation is "true" or absent. It stands apart from the release, which other tools do not write.
	withdrawnAnnotation = "vnd.ext.withdrawn"
	reasonAnnotation    = "vnd.ext.withdrawn.reason"

	// folderAnnotation marks a layer that oras made of a folder, as a tar.gz.
	folderAnnotation = "io.deis.oras.content.unpack"
	// unknownPlatform is the usual value of a platform's field that must be there and has nothing to say.
	unknownPlatform = "unknown"
)

// document is a manifest or an index, with its bytes.
type document struct {
	descriptor ocispec.Descriptor
	data       []byte
	// Exactly one of these is set.
	manifest *ocispec.Manifest
	index    *ocispec.Index
}

func isIndex(mediaType string) bool {
	return mediaType == ocispec.MediaTypeImageIndex || mediaType == "application/vnd.docker.distribution.manifest.list.v2+json"
}

func parseDocument(descriptor ocispec.Descriptor, data []byte) (document, error) {
	doc := document{descriptor: descriptor, data: data}
	if isIndex(descriptor.MediaType) {
		doc.index = &ocispec.Index{}
		return doc, json.Unmarshal(data, doc.index)
	}
	doc.manifest = &ocispec.Manifest{}
	return doc, json.Unmarshal(data, doc.manifest)
}

func encodeManifest(manifest ocispec.Manifest) document {
	manifest.Versioned, manifest.MediaType = specs.Versioned{SchemaVersion: 2}, ocispec.MediaTypeImageManifest
	data, _ := json.Marshal(manifest) // it holds only strings and numbers
	return document{descriptor: content.NewDescriptorFromBytes(manifest.MediaType, data), data: data, manifest: &manifest}
}

func encodeIndex(index ocispec.Index) document {
	index.Versioned, index.MediaType = specs.Versioned{SchemaVersion: 2}, ocispec.MediaTypeImageIndex
	data, _ := json.Marshal(index) // it holds only strings and numbers
	return document{descriptor: content.NewDescriptorFromBytes(index.MediaType, data), data: data, index: &index}
}

// newManifest describes a package, and its signature if it has one. The titles are the file names that `oras pull` writes.
func newManifest(release *extension.Release, fileName, artifactType string) document {
	layers := []ocispec.Descriptor{{
		MediaType: genericType, Digest: digest.NewDigestFromEncoded(digest.SHA256, release.Hash), Size: release.FileSize,
		Annotations: map[string]string{ocispec.AnnotationTitle: fileName},
	}}
	if release.Signature != "" {
		signature := content.NewDescriptorFromBytes(genericType, []byte(release.Signature))
		signature.Annotations = map[string]string{ocispec.AnnotationTitle: fileName + extension.SignatureSuffix}
		layers = append(layers, signature)
	}
	offered := *release
	offered.Withdrawn, offered.WithdrawnReason, offered.DownloadURL = false, "", ""
	item, _ := offered.MarshalJSON() // never fails
	// The standard annotations are what a registry's own pages show.
	annotations := map[string]string{
		releaseAnnotation:             string(item),
		ocispec.AnnotationVersion:     release.Version.String(),
		ocispec.AnnotationDescription: source.OneLine(release.Description),
		ocispec.AnnotationVendor:      release.Publisher,
		ocispec.AnnotationLicenses:    release.License,
	}
	if !release.UploadTime.IsZero() {
		annotations[ocispec.AnnotationCreated] = release.UploadTime.UTC().Format(time.RFC3339)
	}
	maps.DeleteFunc(annotations, func(_, value string) bool { return value == "" })
	return encodeManifest(ocispec.Manifest{
		ArtifactType: artifactType, Config: ocispec.DescriptorEmptyJSON, Layers: layers,
		Annotations: withWithdrawal(annotations, release.Withdrawn, release.WithdrawnReason),
	})
}

// entryFor returns the entry of an index for a manifest that holds the release.
func entryFor(doc document, release *extension.Release) ocispec.Descriptor {
	entry := ocispec.Descriptor{
		MediaType: doc.descriptor.MediaType, Digest: doc.descriptor.Digest, Size: doc.descriptor.Size,
		ArtifactType: doc.manifest.ArtifactType, Platform: platformOf(release), Annotations: maps.Clone(doc.manifest.Annotations),
	}
	maps.DeleteFunc(entry.Annotations, func(key, _ string) bool { return !strings.HasPrefix(key, "vnd.ext.") })
	return entry
}

// platformOf returns the OCI platform of a release. OCI can name only one system and one architecture, so it may say less than the release.
func platformOf(release *extension.Release) *ocispec.Platform {
	systems := release.Platforms.Names()
	if len(systems) != 1 {
		return nil
	}
	platform := &ocispec.Platform{OS: systems[0], Architecture: unknownPlatform}
	if release.Platforms == extension.MacOS {
		platform.OS = "darwin"
	}
	if len(release.Arch) == 1 {
		platform.Architecture = release.Arch[0]
	}
	return platform
}

// withWithdrawal returns a copy of annotations that says whether, and why, their package is withdrawn.
func withWithdrawal(annotations map[string]string, withdrawn bool, reason string) map[string]string {
	changed := map[string]string{}
	maps.Copy(changed, annotations)
	delete(changed, withdrawnAnnotation)
	delete(changed, reasonAnnotation)
	if withdrawn {
		changed[withdrawnAnnotation] = "true"
	}
	if withdrawn && reason != "" {
		changed[reasonAnnotation] = reason
	}
	return changed
}

// readWithdrawal sets whether, and why, a release is withdrawn.
func readWithdrawal(release *extension.Release, annotations map[string]string) {
	release.Withdrawn, release.WithdrawnReason = annotations[withdrawnAnnotation] == "true", ""
	if release.Withdrawn {
		release.WithdrawnReason = extension.ShortReason(annotations[reasonAnnotation])
	}
}

// parseRelease reads releaseAnnotation.
func parseRelease(item string) (*extension.Release, error) {
	value, err := jsondoc.ParseObject([]byte(item))
	if err != nil {
		return nil, err
	}
	release, err := extension.ParseRelease(value)
	if err != nil {
		return nil, err
	}
	release.DownloadURL = "" // a package is always the registry's own blob
	return release, nil
}

// packageLayer is a layer that holds a package, with the layer of its signature if there is one.
type packageLayer struct {
	ocispec.Descriptor
	fileName  string
	signature *ocispec.Descriptor
}

// packageLayers returns the layers of a manifest that hold packages. In a manifest without ext's annotation
// it goes by their file names, since `oras push` gives every file the same media type. A container image or a chart has none.
func packageLayers(manifest *ocispec.Manifest) []packageLayer {
	var packages []packageLayer
	for i, layer := range manifest.Layers {
		title := layer.Annotations[ocispec.AnnotationTitle]
		found := packageLayer{Descriptor: layer, fileName: path.Base(strings.ReplaceAll(title, `\`, "/"))}
		if layer.Annotations[folderAnnotation] == "true" {
			found.fileName += ".tar.gz"
		}
		isOurs := (manifest.Annotations[releaseAnnotation] != "" || manifest.ArtifactType == ownType) && i == 0
		if !isOurs && extension.PackageSuffix(found.fileName) == "" {
			continue
		}
		for _, other := range manifest.Layers {
			if other.Annotations[ocispec.AnnotationTitle] == title+extension.SignatureSuffix {
				found.signature = &other
			}
		}
		packages = append(packages, found)
	}
	return packages
}
