package addin

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"ext/internal/base/failure"
	"ext/internal/base/xmldoc"
	"ext/internal/extension"
)

// MadeUpPrefix starts the id that mautil gives an add-in which has none. The file's stem follows it.
const MadeUpPrefix = "__"

// Resource is a manifest embedded in an assembly.
type Resource struct {
	Name string
	Data []byte
}

// document is one parsed file or resource of an add-in.
type document struct {
	name string
	root *xmldoc.Element
}

// ParseManifest reads a manifest file or an addin.info. An error starts with fileName:line.
//
// mautil leaves $(variables) unexpanded in addin.info and drops their definitions,
// so where Release fails on one, read the manifest beside it.
func ParseManifest(fileName string, data []byte) (*Manifest, error) {
	m, err := ParseUnresolved(fileName, data)
	if err != nil {
		return nil, err
	}
	if err := m.ResolveVariables(); err != nil {
		return nil, err
	}
	return m, nil
}

// ParseUnresolved reads a manifest, but leaves the built-in variables such as $(Version) as they are written. An assembly's
// attributes can still set their values, so the caller adds those first and then calls ResolveVariables.
func ParseUnresolved(fileName string, data []byte) (*Manifest, error) {
	doc, err := parseDocument(fileName, data)
	if err != nil {
		return nil, err
	}
	return doc.manifest()
}

// manifest reads a document that is a manifest of its own.
func (doc document) manifest() (*Manifest, error) {
	m, err := merge(doc.name, []document{doc})
	if err == nil && path.Base(CleanPath(doc.name)) == InfoFile {
		// The name addin.info says nothing of the id, but an id that mautil made up holds the original stem.
		m.stem = ""
		if stem, madeUp := strings.CutPrefix(m.LocalID, MadeUpPrefix); madeUp {
			m.LocalID, m.stem = "", stem
		}
	}
	return m, err
}

// ParseEmbedded merges an assembly's manifests: at most one <Addin>, and any <ExtensionModel> fragments.
// With no resources it returns an empty manifest, for the assembly's attributes to fill.
// The caller calls ResolveVariables after that.
func ParseEmbedded(assemblyFile string, resources []Resource) (*Manifest, error) {
	var docs []document
	for _, resource := range resources {
		doc, err := parseDocument(assemblyFile+"!"+resource.Name, resource.Data)
		switch {
		case err != nil:
			return nil, err
		case doc.root.Name != "Addin":
			docs = append(docs, doc)
		case len(docs) > 0 && docs[0].root.Name == "Addin":
			return nil, failure.Integrity.Errorf("%s:%d: a second <Addin>, after that of %s", doc.name, doc.root.Line, docs[0].name).
				WithHint("an assembly holds one add-in: make the other manifests <ExtensionModel> fragments")
		default:
			// The <Addin> goes first, so that a second one is noticed.
			docs = append([]document{doc}, docs...)
		}
	}
	return merge(assemblyFile, docs)
}

// parseDocument parses the XML of a manifest. If the root element is not a manifest's, it returns an error together with the
// document, so that the caller can tell another product's file from a broken one.
func parseDocument(name string, data []byte) (document, error) {
	root, err := xmldoc.Parse(name, data)
	if err != nil {
		return document{}, failure.Integrity.Errorf("%w", err).WithHint("correct the add-in's manifest")
	}
	if root.Name != "Addin" && root.Name != "ExtensionModel" {
		return document{name, root}, failure.Integrity.Errorf("%s:%d: the root element is <%s>", name, root.Line, root.Name).
			WithHint("a Mono.Addins manifest starts with <Addin>")
	}
	return document{name, root}, nil
}

// merge reads the documents into one manifest. All variables are defined first, since one document may use those of another.
func merge(fileName string, docs []document) (*Manifest, error) {
	r := reader{Manifest: &Manifest{Position: Position{File: fileName}, stem: stemOf(fileName), Fragment: true}}
	for _, doc := range docs {
		r.variables.define(doc.root)
	}
	for _, doc := range docs {
		r.file = doc.name
		r.variables.expandAttributes(doc.root)
		r.readHeader(doc.root)
		r.readBody(doc.root)
		if r.variables.exhausted() {
			return nil, expandedTooFar(r.at(doc.root))
		}
	}
	return r.Manifest, nil
}

// reader fills a manifest from one document after another.
type reader struct {
	*Manifest
	file string
}

func (r *reader) at(element *xmldoc.Element) Position { return Position{r.file, element.Line} }

func (r *reader) text(element *xmldoc.Element) string { return r.variables.expand(element.Text()) }

func attr(element *xmldoc.Element, name string) string { return strings.TrimSpace(element.Attr(name)) }

// readHeader reads the attributes of <Addin> and then <Header>, which overrides them.
func (r *reader) readHeader(root *xmldoc.Element) {
	if root.Name == "Addin" {
		r.Position, r.Fragment = r.at(root), false
		for _, attribute := range root.Attrs {
			r.setField(attribute.Name, strings.TrimSpace(attribute.Value))
		}
	}
	for header := range root.All("Header") {
		for _, property := range header.Children {
			r.SetProperty(Property{property.Name, attr(property, "locale"), r.text(property)})
		}
	}
}

// SetProperty sets a value of the header, which overrides the attribute of that name.
func (m *Manifest) SetProperty(property Property) {
	if property.Locale == "" && m.setField(property.Name, property.Value) {
		return
	}
	if i := slices.IndexFunc(m.Properties, property.sameKey); i >= 0 {
		m.Properties[i] = property
	} else {
		m.Properties = append(m.Properties, property)
	}
}

// setField stores a value that has a field of its own, and reports whether there is one.
func (m *Manifest) setField(name, value string) (known bool) {
	affirmed := value == "true" || value == "yes"
	switch strings.ToLower(name) {
	case "id":
		m.LocalID = value
	case "namespace":
		m.Namespace = value
	case "version":
		m.Version = value
	case "compatversion":
		m.CompatVersion = value
	case "name":
		m.Name = value
	case "description":
		m.Description = value
	case "author":
		m.Author = value
	case "category":
		m.Category = value
	case "url":
		m.URL = value
	case "copyright":
		m.Copyright = value
	case "flags":
		m.Flags = extension.ParseFlags(value)
	case "isroot":
		m.Root = affirmed
	case "defaultenabled":
		m.StartsDisabled = value != "" && !affirmed
	default:
		return false
	}
	return true
}

func (r *reader) readBody(root *xmldoc.Element) {
	r.readModule(root, &r.Main)
	for element := range root.All("Module") {
		module := &Module{}
		r.readModule(element, module)
		r.Modules = append(r.Modules, module)
	}
	for element := range root.All("ExtensionPoint") {
		r.Points = append(r.Points, &Point{
			NodeType:            *r.readNodeType(element, "name"),
			Path:                attr(element, "path"),
			DefaultInsertAfter:  attr(element, "defaultInsertAfter"),
			DefaultInsertBefore: attr(element, "defaultInsertBefore"),
			ConditionTypes:      r.readConditionTypes(element),
		})
	}
	for element := range root.All("ExtensionNodeSet") {
		r.NodeSets = append(r.NodeSets, r.readNodeType(element, "id"))
	}
	r.ConditionTypes = append(r.ConditionTypes, r.readConditionTypes(root)...)
}

// readModule reads what the root element and a <Module> have in common.
func (r *reader) readModule(element *xmldoc.Element, module *Module) {
	for runtime := range element.All("Runtime") {
		for entry := range runtime.All("Import") {
			module.Assemblies = appendPath(module.Assemblies, attr(entry, "assembly"))
			module.Files = appendPath(module.Files, attr(entry, "file"))
		}
		for entry := range runtime.All("ScanExclude") {
			module.ScanExcludes = appendPath(module.ScanExcludes, attr(entry, "path"))
		}
	}
	for dependencies := range element.All("Dependencies") {
		for entry := range dependencies.All("Addin") {
			module.Dependencies = append(module.Dependencies, Dependency{r.at(entry), attr(entry, "id"), attr(entry, "version")})
		}
	}
	for block := range element.All("Extension") {
		module.Extensions = append(module.Extensions, Extension{Position: r.at(block), Path: attr(block, "path"), Nodes: block.Children})
	}
}

func appendPath(paths []string, name string) []string {
	if name == "" {
		return paths
	}
	return append(paths, CleanPath(name))
}

// readNodeType reads a point, a node set or a node, which differ in the attribute that names them.
func (r *reader) readNodeType(element *xmldoc.Element, nameAttribute string) *NodeType {
	nodeType := &NodeType{
		Name:          attr(element, nameAttribute),
		Description:   r.readDescription(element),
		Class:         attr(element, "type"),
		ObjectType:    attr(element, "objectType"),
		AttributeType: attr(element, "customAttributeType"),
	}
	for child := range element.All("ExtensionNode") {
		nodeType.Children = append(nodeType.Children, r.readNodeType(child, "name"))
	}
	for set := range element.All("ExtensionNodeSet") {
		nodeType.Sets = append(nodeType.Sets, attr(set, "id"))
	}
	return nodeType
}

func (r *reader) readConditionTypes(parent *xmldoc.Element) []ConditionType {
	var types []ConditionType
	for element := range parent.All("ConditionType") {
		types = append(types, ConditionType{attr(element, "id"), attr(element, "type"), r.readDescription(element)})
	}
	return types
}

// readDescription takes the child element, else the attribute, and joins its lines.
func (r *reader) readDescription(element *xmldoc.Element) string {
	return strings.Join(strings.Fields(cmp.Or(r.text(element.Child("Description")), element.Attr("description"))), " ")
}
