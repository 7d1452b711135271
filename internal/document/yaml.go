package document

import (
	"errors"
	"fmt"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

// LoadYAML reads and parses a YAML file.
func LoadYAML(path string) (*Document, error) {
	data, err := ReadFile(path, MaxYAMLBytes)
	if err != nil {
		return nil, err
	}
	return ParseYAML(path, data)
}

// ParseYAML parses one YAML document. Messages call it name.
func ParseYAML(name string, data []byte) (*Document, error) {
	d, err := newDocument(name, data, MaxYAMLBytes)
	if err != nil {
		return nil, err
	}
	c := converter{doc: d, anchors: map[string]anchor{}, afterComma: map[position]bool{}}
	body, err := d.parseBody(c.afterComma)
	if err != nil {
		return nil, err
	}
	if d.root, err = c.convert(body, 0); err != nil {
		return nil, err
	}
	return d, nil
}

// parseBody also notes the digits that follow a comma, as the parser relinks the tokens.
func (d *Document) parseBody(afterComma map[position]bool) (body ast.Node, err error) {
	// The parser is not ours, and a malformed file must never be a crash.
	defer func() {
		if recover() != nil {
			body, err = nil, fmt.Errorf("%s: the file is not valid YAML", d.name)
		}
	}()
	text, err := d.lexerText()
	if err != nil {
		return nil, err
	}
	tokens := lexer.Tokenize(text)
	if err := d.checkTokens(tokens); err != nil {
		return nil, err
	}
	for _, t := range tokens {
		if followsComma(t) {
			afterComma[placeOf(t)] = true
		}
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		return nil, d.syntaxError(err)
	}
	for _, doc := range file.Docs {
		if doc.Body == nil || doc.Body.Type() == ast.DirectiveType {
			continue
		}
		if body != nil {
			return nil, d.errorAt(placeOf(doc.Body.GetToken()), "a second YAML document starts here: keep one in each file")
		}
		body = doc.Body
	}
	if body == nil {
		return nil, fmt.Errorf("%s: the file is empty but for comments", d.name)
	}
	return body, nil
}

func (d *Document) syntaxError(err error) error {
	syntax, ok := errors.AsType[yaml.Error](err)
	if !ok || syntax.GetToken() == nil {
		return fmt.Errorf("%s: the file is not valid YAML: %w", d.name, err)
	}
	at, hint := placeOf(syntax.GetToken()), "check the indentation, the brackets and the space after each colon"
	if lines := strings.Split(d.text, "\n"); int(at.line) <= len(lines) && at.line > 0 {
		if line := lines[at.line-1]; strings.HasPrefix(strings.TrimLeft(line, " "), "\t") {
			hint = "indent with spaces, not tabs"
		} else if strings.HasPrefix(line, "```") {
			hint = "remove the Markdown fence"
		}
	}
	return d.errorAt(at, "not valid YAML (%.100s): %s", syntax.GetMessage(), hint)
}

func placeOf(t *token.Token) position {
	if t == nil || t.Position == nil {
		return position{1, 1}
	}
	return position{int32(t.Position.Line), int32(t.Position.Column)}
}

// converter turns the parser's tree into nodes. An alias shares the node of its
// anchor, but counts as all the values that it stands for.
type converter struct {
	doc        *Document
	anchors    map[string]anchor
	afterComma map[position]bool
	values     int
}

type anchor struct {
	node   *node
	values int
}

func (c *converter) convert(from ast.Node, depth int) (*node, error) {
	at := placeOf(from.GetToken())
	if c.values++; depth > MaxDepth {
		return nil, c.doc.tooDeep(at)
	}
	switch from := from.(type) {
	case *ast.NullNode:
		return &node{at: at}, nil
	case *ast.MappingNode:
		return c.convertMap(from.Values, at, depth)
	case *ast.MappingValueNode:
		return c.convertMap([]*ast.MappingValueNode{from}, at, depth)
	case *ast.SequenceNode:
		return c.convertList(from.Values, at, depth)
	case *ast.AnchorNode:
		before := c.values
		n, err := c.convertChild(from.Value, at, depth)
		c.anchors[from.Name.GetToken().Value] = anchor{n, c.values - before}
		return n, err
	case *ast.AliasNode:
		return c.resolve(from.Value.GetToken().Value, at)
	case *ast.TagNode:
		switch from.Start.Value {
		case "!!str", "!!int", "!!float", "!!bool", "!!null", "!!seq", "!!map":
			return c.convertChild(from.Value, at, depth)
		}
		return nil, c.doc.errorAt(at, "the YAML tag %s is not supported: write the plain value", quote(from.Start.Value))
	case *ast.LiteralNode:
		return &node{kind: scalar, at: at, text: from.Value.Value}, nil
	default:
		// Numbers stay text: the reader knows what it wants, and YAML's own
		// guesses (010 is eight, 1e-3 is a word) are not what people mean.
		return &node{kind: scalar, at: at, text: from.GetToken().Value, afterComma: c.afterComma[at]}, nil
	}
}

func (c *converter) convertChild(from ast.Node, parent position, depth int) (*node, error) {
	if from == nil {
		return &node{at: parent}, nil
	}
	return c.convert(from, depth+1)
}

func (c *converter) resolve(name string, at position) (*node, error) {
	target, ok := c.anchors[name]
	if !ok {
		return nil, c.doc.errorAt(at, "the alias %s has no anchor before it", quote("*"+name))
	}
	if c.values += target.values; c.values > MaxValues {
		return nil, c.doc.errorAt(at, "aliases expand the file past the limit of %d values", MaxValues)
	}
	return target.node, nil
}

func (c *converter) convertList(items []ast.Node, at position, depth int) (*node, error) {
	n := &node{kind: list, at: at}
	for _, item := range items {
		child, err := c.convertChild(item, at, depth)
		if err != nil {
			return nil, err
		}
		n.children = append(n.children, child)
	}
	return n, nil
}

func (c *converter) convertMap(pairs []*ast.MappingValueNode, at position, depth int) (*node, error) {
	n := &node{kind: mapping, at: at}
	var merged []*node
	for i, pair := range pairs {
		key, err := c.convertChild(pair.Key, at, depth)
		if err != nil {
			return nil, err
		}
		if key.kind != scalar {
			return nil, c.doc.errorAt(key.at, "a key must be a word or a number")
		}
		value, err := c.convertChild(pair.Value, key.at, depth)
		if err != nil {
			return nil, err
		}
		// The parser places a block map at its first colon.
		if i == 0 && !pair.IsFlowStyle {
			n.at = key.at
		}
		switch {
		case !pair.Key.IsMergeKey():
			n.children = append(n.children, key, value)
		case value.kind == list:
			merged = append(merged, value.children...)
		default:
			merged = append(merged, value)
		}
	}
	if err := c.doc.checkKeys(n); err != nil {
		return nil, err
	}
	return n, c.merge(n, merged)
}

// merge gives n the keys of others that it lacks, as YAML's << asks.
func (c *converter) merge(n *node, others []*node) error {
	if len(others) == 0 {
		return nil
	}
	has := map[string]bool{}
	for i := 0; i < len(n.children); i += 2 {
		has[fold(n.children[i].text)] = true
	}
	for _, other := range others {
		if other.kind != mapping {
			return c.doc.errorAt(n.at, "<< merges maps only")
		}
		for i := 0; i < len(other.children); i += 2 {
			if key := fold(other.children[i].text); !has[key] {
				has[key] = true
				n.children = append(n.children, other.children[i:i+2]...)
			}
		}
	}
	return nil
}

// followsComma reports whether t is the 5 of 1,5.
func followsComma(t *token.Token) bool {
	comma := t.Prev
	if comma == nil || comma.Type != token.CollectEntryType || comma.Prev == nil || t.Origin == "" {
		return false
	}
	whole := strings.TrimLeft(comma.Prev.Value, "+-")
	return isDigit(t.Origin[0]) && !strings.Contains(t.Value, ".") && whole != "" && strings.Trim(whole, "0123456789") == ""
}
